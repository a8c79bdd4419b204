// Watches for stalls of the machine, which would pass for slow requests.

const TICK_MS = 20;
/** About a fifth of the least p99 in the trial. */
const STALL_MS = 40;
/** Stalls for this share of the time add a tenth to the requests beyond p99, and move it by about 3%. */
const MOST_STALLED_SHARE = 0.001;

/** @typedef {{ worstDelayMs: number, spoilt: boolean }} Stalls */

/** @returns {() => Stalls} Ends the watch. */
export function watchStalls() {
  const start = performance.now();
  let [lastTick, worstDelayMs, stalledMs] = [start, 0, 0];
  const timer = setInterval(() => {
    const now = performance.now();
    const delayMs = now - lastTick - TICK_MS;
    lastTick = now;
    worstDelayMs = Math.max(worstDelayMs, delayMs);
    if (delayMs > STALL_MS) stalledMs += delayMs;
  }, TICK_MS);
  return () => {
    clearInterval(timer);
    return { worstDelayMs, spoilt: stalledMs > MOST_STALLED_SHARE * (lastTick - start) };
  };
}
