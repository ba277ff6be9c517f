import { setImmediate } from "node:timers/promises";

/** A `Clock` that moves only when the test says so. */
export class TestClock {
  time = 0;
  #timers = new Set();

  now() {
    return this.time;
  }

  after(ms, callback) {
    const timer = { at: this.time + Math.max(0, ms), callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  /** Runs the timers that are due in order, and lets the promises that each one settles run before the next. */
  async advance(ms) {
    const end = this.time + ms;
    for (;;) {
      await setImmediate();
      const [timer] = [...this.#timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      if (!timer) break;
      this.#timers.delete(timer);
      this.time = Math.max(this.time, timer.at);
      timer.callback();
    }
    this.time = Math.max(this.time, end);
  }
}
