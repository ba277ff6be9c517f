/** Elapsed time, which a test can replace. For the time of day, see `Alarms`. */
export interface Clock {
  /** Milliseconds since an arbitrary start. It never goes back. */
  now(): number;
  /** Calls back once, unless the returned function is called first. */
  after(ms: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  },
};

/** A sleep that another task can cut short. */
export class Sleeper {
  readonly #clock: Clock;
  #wake: (() => void) | undefined;

  constructor(clock: Clock = systemClock) {
    this.#clock = clock;
  }

  /** Returns early, rather than throwing, when the signal aborts. */
  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const wake = (): void => resolve();
    const cancel = this.#clock.after(ms, wake);
    signal?.addEventListener("abort", wake);
    this.#wake = wake;
    await promise;
    cancel();
    signal?.removeEventListener("abort", wake);
  }

  /** Ends the sleep that is under way, if there is one. */
  wake(): void {
    this.#wake?.();
  }
}
