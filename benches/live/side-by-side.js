// Runs load tests side by side, each in a process of its own, so that one's garbage collection delays no other.

import { fork } from "node:child_process";

/** @import { LOAD_TESTS, Run } from "./load.js" */

/** Requests a second, over all tests. It leaves two cores mostly idle, so that timers fire on time. */
const MOST_TOTAL_RATE = 1100;
const MOST_TRIES = 2;

let totalRate = 0;
/** @type {{ rate: number, start: (value: void) => void }[]} */
const waiting = [];

/**
 * Waits for room, and repeats a run that stalls of the machine have spoilt, whatever its latencies were.
 * @template {keyof typeof LOAD_TESTS} Name
 * @param {{ label: string, rate: number, name: Name, argument: Parameters<(typeof LOAD_TESTS)[Name]>[0] }} test
 * @returns {Promise<Run>}
 */
export async function runLoadTest({ label, rate, name, argument }) {
  await new Promise((start) => {
    waiting.push({ rate, start });
    startWaiting();
  });
  for (let tries = 1; ; tries++) {
    console.error(`running ${label}`);
    const run = await inProcess(label, { name, argument });
    if (run.spoilt) console.error(`stalls of up to ${run.worstDelayMs.toFixed(0)} ms spoilt ${label}`);
    if (!run.spoilt || tries === MOST_TRIES) {
      totalRate -= rate;
      startWaiting();
      return run;
    }
  }
}

/** @returns {void} */
function startWaiting() {
  while (waiting.length > 0 && (totalRate === 0 || totalRate + waiting[0].rate <= MOST_TOTAL_RATE)) {
    const [{ rate, start }] = waiting.splice(0, 1);
    totalRate += rate;
    start();
  }
}

/**
 * @param {string} label
 * @param {object} message
 * @returns {Promise<Run>}
 */
function inProcess(label, message) {
  const child = fork(new URL("load-process.js", import.meta.url));
  return new Promise((resolve, reject) => {
    child.once("message", (run) => {
      resolve(/** @type {Run} */ (run));
      child.disconnect();
    });
    child.once("exit", () => reject(new Error(`no result from ${label}`)));
    child.send(message);
  });
}
