// The clusters that the trial plans for.

/** @import { Software } from "./transport.js" */

/** @typedef {{ ms: number, everyMs: number }} Pause */

/**
 * @typedef {object} Scenario
 * @property {string} name
 * @property {Software} software
 * @property {number} servers
 * @property {number} [workers]
 * @property {number} rate Requests a second. One worker serves about 18.
 * @property {string} [balancer] Round robin if absent.
 * @property {boolean} [cancels] The servers stop a cancelled copy, and the plan is told so.
 * @property {boolean} [identical] A slow request is slow on every server, and the plan is not told so.
 * @property {Pause} [pause]
 */

const PAUSE = { ms: 300, everyMs: 10_000 };

/** @type {Scenario[]} */
export const SCENARIOS = [
  { name: "grpc-never-cancels", software: "grpc", servers: 20, rate: 100 },
  { name: "grpc-cancels", software: "grpc", servers: 20, rate: 100, cancels: true },
  { name: "grpc-workers", software: "grpc", servers: 5, workers: 4, rate: 120 },
  { name: "grpc-pauses", software: "grpc", servers: 20, rate: 100, cancels: true, pause: PAUSE },
  { name: "grpc-few-servers", software: "grpc", servers: 6, rate: 30, cancels: true },
  { name: "envoy-never-cancels", software: "envoy", servers: 20, rate: 100 },
  { name: "envoy-cancels", software: "envoy", servers: 20, rate: 100, cancels: true },
  { name: "envoy-workers", software: "envoy", servers: 5, workers: 4, rate: 120, cancels: true },
  { name: "envoy-pauses", software: "envoy", servers: 20, rate: 100, pause: PAUSE },
  { name: "envoy-two-choices", software: "envoy", servers: 20, rate: 100, balancer: "least:2" },
  { name: "envoy-identical", software: "envoy", servers: 20, rate: 100, identical: true },
];
