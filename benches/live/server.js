// A server that sleeps in place of working, so that a whole cluster fits in one process.

/**
 * @typedef {object} Copy
 * @property {number} arrived
 * @property {number} leftMs The service that it still needs.
 * @property {() => void} reply
 * @property {{ since: number, timer: NodeJS.Timeout }} [sleep] Present while it makes progress.
 */

/**
 * Workers that share one first-come, first-served queue. A worker moves on at the time when its copy was due,
 * however late the timer is. Otherwise a busy machine would lengthen every service, and overload the cluster.
 */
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
    const copy = { arrived: performance.now(), leftMs: serviceMs, reply };
    this.#copies.push(copy);
    this.#startWorkers(copy.arrived);
    return () => this.#remove(copy, performance.now());
  }

  /** @returns {void} */
  freeze() {
    this.#frozen = true;
    for (const copy of this.#copies) this.#stop(copy, performance.now());
  }

  /** @returns {void} */
  thaw() {
    this.#frozen = false;
    this.#startWorkers(performance.now());
  }

  /**
   * @param {number} time
   * @returns {void}
   */
  #startWorkers(time) {
    if (this.#frozen) return;
    for (const copy of this.#copies.slice(0, this.#workers)) {
      if (!copy.sleep) this.#start(copy, Math.max(time, copy.arrived));
    }
  }

  /**
   * @param {Copy} copy
   * @param {number} since
   * @returns {void}
   */
  #start(copy, since) {
    const due = since + copy.leftMs;
    const finish = () => {
      this.#remove(copy, due);
      copy.reply();
    };
    copy.sleep = { since, timer: setTimeout(finish, Math.max(0, Math.round(due - performance.now()))) };
  }

  /**
   * @param {Copy} copy
   * @param {number} time
   * @returns {void}
   */
  #remove(copy, time) {
    this.#stop(copy, time);
    this.#copies = this.#copies.filter((other) => other !== copy);
    this.#startWorkers(time);
  }

  /**
   * @param {Copy} copy
   * @param {number} time
   * @returns {void}
   */
  #stop(copy, time) {
    if (!copy.sleep) return;
    clearTimeout(copy.sleep.timer);
    const sleptMs = Math.min(copy.leftMs, time - copy.sleep.since);
    this.workedMs += sleptMs;
    copy.leftMs -= sleptMs;
    copy.sleep = undefined;
  }
}
