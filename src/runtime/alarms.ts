/** No timer runs for longer: setTimeout overflows at 24 days, and does not count time spent suspended. */
const LONGEST_STEP_MS = 3_600_000;

/** One wall-clock alarm for each key. */
export class Alarms {
  readonly #instants = new Map<string, number>();
  /** Only alarms within a step have a timer. Most others wait months for a certificate's end, and share `#sweep`. */
  readonly #timers = new Map<string, NodeJS.Timeout>();
  #sweep: NodeJS.Timeout | undefined;
  readonly #ring: (key: string) => void;
  readonly #signal: AbortSignal | undefined;

  constructor(ring: (key: string) => void, signal?: AbortSignal) {
    this.#ring = ring;
    this.#signal = signal;
    signal?.addEventListener("abort", () => {
      clearTimeout(this.#sweep);
      for (const timer of this.#timers.values()) clearTimeout(timer);
      this.#timers.clear();
      this.#instants.clear();
    });
  }

  /** Sets the key's alarm, unless it is set for earlier. */
  ringBy(key: string, instant: number): void {
    if (this.#signal?.aborted || (this.#instants.get(key) ?? Infinity) <= instant) return;
    this.clear(key);
    this.#instants.set(key, instant);
    this.#arm(key, instant);
  }

  clear(key: string): void {
    clearTimeout(this.#timers.get(key));
    this.#timers.delete(key);
    this.#instants.delete(key);
  }

  #arm(key: string, instant: number): void {
    const wait = Math.max(0, instant - Date.now());
    if (wait > LONGEST_STEP_MS) this.#sweep ??= setTimeout(this.#armDistant, LONGEST_STEP_MS).unref();
    else this.#timers.set(key, setTimeout(this.#due, wait, key, instant).unref());
  }

  readonly #armDistant = (): void => {
    this.#sweep = undefined;
    for (const [key, instant] of this.#instants) if (!this.#timers.has(key)) this.#arm(key, instant);
  };

  readonly #due = (key: string, instant: number): void => {
    this.clear(key);
    if (Date.now() < instant) this.ringBy(key, instant);
    else this.#ring(key);
  };
}
