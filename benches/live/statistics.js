// Summaries of measured latencies.

/** @typedef {{ value: number, error: number }} Estimate The error is half of a 95% interval. */

const QUANTILE = 0.99;
const BATCHES = 10;
/** Student's t for a 95% interval, with one degree of freedom fewer than the batches. */
const STUDENT_T = 2.262;

/**
 * @param {number[]} values
 * @returns {number}
 */
export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * Neighbouring requests share queues, so the error comes from long batches, which are nearly independent.
 * @param {number[]} latencies In order of arrival.
 * @returns {Estimate}
 */
export function estimateQuantile(latencies) {
  const value = quantile(latencies);
  const size = Math.floor(latencies.length / BATCHES);
  const batches = Array.from({ length: BATCHES }, (_, index) => latencies.slice(index * size, (index + 1) * size));
  const variance = sum(batches.map((batch) => (quantile(batch) - value) ** 2)) / (BATCHES - 1);
  return { value, error: STUDENT_T * Math.sqrt(variance / BATCHES) };
}

/**
 * @param {number[]} values
 * @returns {number}
 */
export function quantile(values) {
  return values.toSorted((a, b) => a - b)[Math.ceil(QUANTILE * values.length) - 1];
}
