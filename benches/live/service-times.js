// The service times of the sleeping servers.

import { readFileSync } from "node:fs";

const FILE = "data/http.csv";
/** Makes the mean 139 ms, beside which the timers' few ms and the machine's noise are small. */
const STRETCH = 100;

/** @returns {number[]} In ms. */
export function serviceTimes() {
  const [_heading, ...rows] = readFileSync(FILE, "utf8").trim().split("\n");
  return rows.map((row) => Number(row.split(",")[1]) * 1000 * STRETCH);
}
