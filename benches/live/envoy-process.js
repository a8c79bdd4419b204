// Starts Envoy, and finds the port that it took.

import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const ENVOY = "target/live/python/bin/envoy";
const START_LIMIT_MS = 60_000;
const POLL_MS = 50;

/**
 * @param {string} bootstrap YAML, with one listener and an admin address.
 * @returns {Promise<{ port: number, stop: () => void }>}
 */
export async function startEnvoy(bootstrap) {
  const folder = mkdtempSync("target/live/envoy-");
  const [configFile, adminFile] = [`${folder}/bootstrap.yaml`, `${folder}/admin-address`];
  writeFileSync(configFile, bootstrap);
  const flags = [
    ["--config-path", configFile],
    ["--admin-address-path", adminFile],
    // Each thread would have a round robin of its own, and the plan takes one.
    ["--concurrency", "1"],
    ["--log-level", "error"],
    ["--disable-hot-restart"],
  ].flat();
  // The kernel ends Envoy when this process ends, however that happens.
  const envoy = spawn("setpriv", ["--pdeathsig", "KILL", ENVOY, ...flags], { stdio: ["ignore", "ignore", "inherit"] });
  const stop = () => void envoy.kill("SIGKILL");
  try {
    const deadline = performance.now() + START_LIMIT_MS;
    while (envoy.exitCode === null && performance.now() < deadline) {
      const port = await listenerPort(adminFile).catch(() => undefined);
      if (port) return { port, stop };
      await sleep(POLL_MS);
    }
    stop();
    throw new Error(`Envoy did not start with this configuration:\n${bootstrap}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * Fails, or gives nothing, until Envoy is ready.
 * @param {string} adminFile
 * @returns {Promise<number | undefined>}
 */
async function listenerPort(adminFile) {
  const admin = readFileSync(adminFile, "utf8").trim();
  if (!admin || !(await fetch(`http://${admin}/ready`)).ok) return undefined;
  const listeners = await (await fetch(`http://${admin}/listeners`)).text();
  return Number(listeners.trim().split(":").at(-1));
}
