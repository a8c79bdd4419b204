// The live trial: measure idle servers, plan from that file, and load the cluster with the printed settings.

import { mkdirSync, writeFileSync } from "node:fs";
import { flagsFor, NO_COPIES, plan } from "./plan.js";
import { SCENARIOS } from "./scenarios.js";
import { runLoadTest } from "./side-by-side.js";
import { faults, table } from "./table.js";

/** @import { Run } from "./load.js" */
/** @import { Plan } from "./plan.js" */
/** @import { Scenario } from "./scenarios.js" */
/** @import { Outcome } from "./table.js" */
/** @import { Software } from "./transport.js" */

/** @typedef {{ scenario: Scenario, plan: Plan, baselineConfig: string }} Planned */

const RESULTS = "target/live/results";
/** Enough for a p99 that is good to a few percent. */
const REQUESTS = 24_000;
/** A slow stream stops short of that, with a wider interval. */
const MOST_SECONDS = 480;

/**
 * @param {string[]} names
 * @returns {Scenario[]}
 */
function select(names) {
  const known = SCENARIOS.map(({ name }) => name);
  const unknown = names.find((part) => !known.some((name) => name.includes(part)));
  if (unknown !== undefined) {
    console.error(`No scenario's name contains "${unknown}". They are:\n${known.join("\n")}`);
    process.exit(2);
  }
  return SCENARIOS.filter(({ name }) => names.length === 0 || names.some((part) => name.includes(part)));
}

/**
 * @param {Software} software
 * @returns {string}
 */
function measuredFile(software) {
  return `${RESULTS}/${software}.csv`;
}

/**
 * @param {Software} software
 * @returns {Promise<void>}
 */
async function measure(software) {
  const label = `${software}, one request at a time`;
  const { latencies } = await runLoadTest({ label, rate: 0, name: "oneAtATime", argument: software });
  writeFileSync(measuredFile(software), `latency (ms)\n${latencies.map((ms) => ms.toFixed(3)).join("\n")}\n`);
}

/**
 * @param {Scenario} scenario
 * @returns {Planned}
 */
function planFor(scenario) {
  const flags = flagsFor(scenario, measuredFile(scenario.software));
  console.error(`redq plan ${flags.join(" ")}`);
  return { scenario, plan: plan(flags), baselineConfig: plan([...flags, ...NO_COPIES]).config };
}

/**
 * @param {Scenario} scenario
 * @param {string} config
 * @param {string} description
 * @returns {Promise<Run>}
 */
function load(scenario, config, description) {
  const { name, rate } = scenario;
  const argument = { scenario, config, seconds: Math.min(REQUESTS / rate, MOST_SECONDS) };
  return runLoadTest({ label: `${name}, ${description}`, rate, name: "underLoad", argument });
}

/**
 * @param {Planned} planned
 * @returns {Promise<Outcome>}
 */
async function tryOut({ scenario, plan, baselineConfig }) {
  const [without, withCopies] = await Promise.all([
    load(scenario, baselineConfig, "without copies"),
    load(scenario, plan.config, "as recommended"),
  ]);
  const outcome = { scenario, plan, without, withCopies };
  writeFileSync(`${RESULTS}/${scenario.name}.json`, JSON.stringify(outcome));
  return outcome;
}

const scenarios = select(process.argv.slice(2));
mkdirSync(RESULTS, { recursive: true });
await Promise.all([...new Set(scenarios.map(({ software }) => software))].map(measure));
// Planning takes every core, so it all comes before any load.
const planned = scenarios.map(planFor);
const outcomes = await Promise.all(planned.map(tryOut));
console.log(table(outcomes));
process.exitCode = outcomes.some((outcome) => faults(outcome).length > 0) ? 1 : 0;
