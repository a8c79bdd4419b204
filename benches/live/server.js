// A server that sleeps in place of working, so that a whole cluster fits in one process.

/**
 * @typedef {object} Copy
 * @property {number} leftMs The service that it still needs.
 * @property {() => void} reply
 * @property {{ since: number, timer: NodeJS.Timeout }} [sleep] Present while it makes progress.
 */

/** Workers that share one first-come, first-served queue. */
export class SleepingServer {
  /** The time that the workers have spent on copies, without pauses. */
  workedMs = 0;
  /** @type {Copy[]} In order of arrival. The first ones have the workers. */
  #copies = [];
  #frozen = false;
  #workers;

  /** @param {number} workers */
  constructor(workers) {
    this.#workers = workers;
  }

  /** @returns {number} The copies that are waiting or running. */
  get backlog() {
    return this.#copies.length;
  }

  /**
   * @param {number} serviceMs
   * @param {() => void} reply
   * @returns {() => void} Drops the copy, if it is still here.
   */
  accept(serviceMs, reply) {
    const copy = { leftMs: serviceMs, reply };
    this.#copies.push(copy);
    this.#startWorkers();
    return () => this.#remove(copy);
  }

  /** @returns {void} */
  freeze() {
    this.#frozen = true;
    for (const copy of this.#copies) this.#stop(copy);
  }

  /** @returns {void} */
  thaw() {
    this.#frozen = false;
    this.#startWorkers();
  }

  /** @returns {void} */
  #startWorkers() {
    if (this.#frozen) return;
    for (const copy of this.#copies.slice(0, this.#workers)) {
      copy.sleep ??= { since: performance.now(), timer: setTimeout(() => this.#finish(copy), Math.round(copy.leftMs)) };
    }
  }

  /**
   * @param {Copy} copy
   * @returns {void}
   */
  #finish(copy) {
    this.#remove(copy);
    copy.reply();
  }

  /**
   * @param {Copy} copy
   * @returns {void}
   */
  #remove(copy) {
    this.#stop(copy);
    this.#copies = this.#copies.filter((other) => other !== copy);
    this.#startWorkers();
  }

  /**
   * @param {Copy} copy
   * @returns {void}
   */
  #stop(copy) {
    if (!copy.sleep) return;
    clearTimeout(copy.sleep.timer);
    const sleptMs = performance.now() - copy.sleep.since;
    this.workedMs += sleptMs;
    copy.leftMs = Math.max(0, copy.leftMs - sleptMs);
    copy.sleep = undefined;
  }
}
