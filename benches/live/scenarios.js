// The clusters that the trial plans for.

/** @import { Software } from "./transport.js" */

/** @typedef {{ ms: number, everyMs: number }} Pause */

/**
 * @typedef {object} Scenario
 * @property {string} name
 * @property {Software} software
 * @property {number} servers
 * @property {number} [workers]
 * @property {number} rate Requests a second. One worker serves about 7.
 * @property {number} [replicas] Separate clusters of this kind, pooled because one gets too few requests.
 * @property {string} [balancer] If absent, the plan's choice.
 * @property {boolean} [cancels] The servers stop a cancelled copy, and the plan is told so.
 * @property {boolean} [identical] A slow request is slow on every server, and the plan is not told so.
 * @property {Pause} [pause]
 */

const PAUSE = { ms: 800, everyMs: 15_000 };

/**
 * They all run at once. A request costs up to 2 ms of processor time, so these rates keep one core busy.
 * @type {Scenario[]}
 */
export const SCENARIOS = [
  { name: "grpc-never-cancels", software: "grpc", servers: 16, rate: 32 },
  { name: "grpc-cancels", software: "grpc", servers: 16, rate: 32, cancels: true },
  { name: "grpc-workers", software: "grpc", servers: 5, workers: 3, rate: 36 },
  { name: "grpc-pauses", software: "grpc", servers: 16, rate: 32, cancels: true, pause: PAUSE },
  { name: "grpc-few-servers", software: "grpc", servers: 6, rate: 12, replicas: 3, cancels: true },
  { name: "envoy-never-cancels", software: "envoy", servers: 16, rate: 32 },
  { name: "envoy-cancels", software: "envoy", servers: 16, rate: 32, cancels: true },
  { name: "envoy-workers", software: "envoy", servers: 5, workers: 3, rate: 36, cancels: true },
  { name: "envoy-pauses", software: "envoy", servers: 16, rate: 32, pause: PAUSE },
  { name: "envoy-two-choices", software: "envoy", servers: 16, rate: 32, balancer: "least:2" },
  { name: "envoy-identical", software: "envoy", servers: 16, rate: 32, identical: true },
];

/**
 * @param {Scenario} scenario
 * @returns {string} The same for scenarios that differ only in what becomes of copies.
 */
export function baselineKey({ software, servers, workers, rate, replicas, balancer, pause }) {
  return JSON.stringify({ software, servers, workers, rate, replicas, balancer, pause });
}
