// Seeded random draws.

import { createHash } from "node:crypto";

const BYTES_PER_DRAW = 6;

/**
 * Uniform draws from [0, 1). Different seeds give independent streams.
 * @param {string} seed
 * @returns {() => number}
 */
export function uniforms(seed) {
  let drawn = 0;
  return () => {
    const digest = createHash("sha256").update(`${seed}/${drawn++}`).digest();
    return digest.readUIntBE(0, BYTES_PER_DRAW) / 256 ** BYTES_PER_DRAW;
  };
}

/**
 * @param {number} mean
 * @param {string} seed
 * @returns {() => number}
 */
export function exponentials(mean, seed) {
  const uniform = uniforms(seed);
  return () => -mean * Math.log(1 - uniform());
}

/**
 * Deals the values in random order, again and again. Unlike independent draws, each pass has exactly
 * their law, so a run's p99 does not depend on how many slow values it happened to get.
 * @param {number[]} values
 * @param {string} seed
 * @returns {() => number}
 */
export function deck(values, seed) {
  const uniform = uniforms(seed);
  /** @type {number[]} */
  let left = [];
  return () => {
    if (left.length === 0) left = [...values];
    return left.splice(Math.floor(uniform() * left.length), 1)[0];
  };
}
