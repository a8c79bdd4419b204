// The two load tests: one request at a time, and Poisson arrivals.

import { setTimeout as sleep } from "node:timers/promises";
import { startCluster } from "./cluster.js";
import { exponentials } from "./random.js";
import { serviceTimes } from "./service-times.js";
import { watchStalls } from "./stalls.js";
import { connect } from "./transport.js";

/** @import { Cluster } from "./cluster.js" */
/** @import { Scenario } from "./scenarios.js" */
/** @import { Stalls } from "./stalls.js" */
/** @import { Software, Transport } from "./transport.js" */

/** @typedef {Stalls & { latencies: number[], workMs: number, overloaded: boolean }} Run `workMs` is for a request. */

/** Requests in this time fill the queues, and are not measured. */
const SETTLING_SECONDS = 3;
/** Copies for each worker, over the whole cluster. A stable cluster in this trial holds about one. */
const OVERLOAD_BACKLOG = 20;
const MEASURED_SERVERS = 4;

/** By name, for another process to ask for. */
export const LOAD_TESTS = { oneAtATime, underLoad };

/**
 * Measures each service time once, on idle servers that do not pause.
 * @param {Software} software
 * @returns {Promise<Run>}
 */
async function oneAtATime(software) {
  const cluster = startCluster({ servers: MEASURED_SERVERS }, software);
  const transport = await connect(software, cluster.handlers);
  const stalls = watchStalls();
  const latencies = [];
  for (const request of serviceTimes().keys()) latencies.push(await timed(transport, request));
  transport.close();
  return { ...stalls(), latencies, workMs: cluster.workedMs() / latencies.length, overloaded: false };
}

/**
 * Sends each request when it is due, whether or not the earlier ones have been answered.
 * @param {{ scenario: Scenario, config: string, seconds: number }} test
 * @returns {Promise<Run>}
 */
async function underLoad({ scenario, config, seconds }) {
  const cluster = startCluster(scenario, scenario.name);
  const transport = await connect(scenario.software, cluster.handlers, config);
  const stalls = watchStalls();
  const calls = [];
  for await (const request of arrivals(scenario, SETTLING_SECONDS + seconds)) {
    if (isOverloaded(cluster)) break;
    calls.push(timed(transport, request));
  }
  const overloaded = isOverloaded(cluster);
  const latencies = (await Promise.all(calls)).slice(SETTLING_SECONDS * scenario.rate);
  transport.close();
  return { ...stalls(), latencies, workMs: cluster.workedMs() / calls.length, overloaded };
}

/**
 * @param {Scenario} scenario
 * @param {number} seconds
 * @returns {AsyncGenerator<number>} The number of each request, when it is due.
 */
async function* arrivals({ name, rate }, seconds) {
  const gapMs = exponentials(1000 / rate, `${name}/arrivals`);
  let due = performance.now();
  for (let request = 0; request < rate * seconds; request++) {
    due += gapMs();
    if (due > performance.now()) await sleep(due - performance.now());
    yield request;
  }
}

/**
 * @param {Cluster} cluster
 * @returns {boolean}
 */
function isOverloaded(cluster) {
  return cluster.backlogPerWorker() > OVERLOAD_BACKLOG;
}

/**
 * @param {Transport} transport
 * @param {number} request
 * @returns {Promise<number>} The latency in ms.
 */
async function timed(transport, request) {
  const start = performance.now();
  await transport.call(request);
  return performance.now() - start;
}
