// Checks that gRPC and Envoy accept the printed settings, and send the copies that the plan means.

import assert from "node:assert/strict";
import { test } from "node:test";
import { NO_COPIES, plan } from "./plan.js";
import { connect } from "./transport.js";

/** @import { Handler, Software } from "./transport.js" */

/** So many that Envoy all but never draws a used server on every one of its tries. */
const SERVERS = 30;
/** Rare slow requests on idle servers, where copies are sure to be recommended. */
const CLUSTER = [
  ["--service", "10@0.95,500@0.05", "--unit", "ms", "--servers", `${SERVERS}`, "--rate", "50/s"],
  ["--copies", "independent", "--cancel", "completion"],
].flat();
/** How long the last expected copy is held, so that a further one would be seen. */
const HOLD_MS = 200;
/** Reached only if an expected copy never comes. */
const TIMEOUT_MS = 120_000;

/** @type {[Software, string][]} */
const BALANCERS = [
  ["grpc", "round-robin"],
  ["envoy", "random"],
  ["envoy", "round-robin"],
  ["envoy", "least:2"],
  ["envoy", "least"],
];

/**
 * Makes one request, of which every copy hangs but the last that is expected.
 * @param {Software} software
 * @param {string} config
 * @param {number} copies
 * @returns {Promise<void>}
 */
async function assertCopies(software, config, copies) {
  /** @type {number[]} */
  const reached = [];
  /** @type {Handler[]} */
  const handlers = Array.from({ length: SERVERS }, (_, server) => (_request, reply) => {
    if (reached.push(server) === copies) setTimeout(reply, HOLD_MS);
    return () => {};
  });
  const transport = await connect(software, handlers, config);
  await transport.call(0).finally(transport.close);
  assert.equal(reached.length, copies, `copies reached the servers ${reached}`);
  assert.equal(new Set(reached).size, copies, `copies reached the servers ${reached}`);
}

for (const [software, balancer] of BALANCERS) {
  const flags = [...CLUSTER, "--for", software, "--balancer", balancer];

  test(`${software} with ${balancer} hedges to other servers`, { timeout: TIMEOUT_MS }, async () => {
    const { config, recommended } = plan(flags);
    assert.ok(recommended.system.send > 1, "the plan recommends no copies");
    await assertCopies(software, config, recommended.system.send);
  });

  test(`${software} with ${balancer} and no copies sends one`, { timeout: TIMEOUT_MS }, async () => {
    await assertCopies(software, plan([...flags, ...NO_COPIES]).config, 1);
  });
}
