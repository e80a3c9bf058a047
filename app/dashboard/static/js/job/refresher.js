import { pause } from "../api.js";
import { isLive } from "./status.js";

const REST_MILLISECONDS = 1000;

/** Runs `load(signal)` once at a time, however often it is asked for. */
export class Refresher {
  #load;
  #visit;
  #current = null;
  #wanted = false;

  constructor(load, visit) {
    this.#load = load;
    this.#visit = visit;
  }

  /** For what the user asks: drop any load under way. */
  now() {
    this.#current?.abort();
    this.#run();
  }

  /** For a change in a job. While it runs, loads are spaced by a rest at least as long as they take. */
  follow(job) {
    if (this.#current && isLive(job)) this.#wanted = true;
    else this.now();
  }

  async #run() {
    const mine = (this.#current = new AbortController());
    const started = performance.now();
    this.#wanted = false;
    try {
      await this.#load(AbortSignal.any([mine.signal, this.#visit]));
      await pause(Math.max(REST_MILLISECONDS, performance.now() - started));
    } finally {
      if (this.#current === mine) {
        this.#current = null;
        if (this.#wanted && !this.#visit.aborted) this.#run();
      }
    }
  }
}
