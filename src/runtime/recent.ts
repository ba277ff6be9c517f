/** Keeps what is costly to make for as long as it is asked for at least once in each period. */
export class Recent<T> {
  readonly #periodMs: number;
  readonly #now: () => number;
  #current = new Map<string, T>();
  #earlier = new Map<string, T>();
  #since: number;

  constructor(periodMs: number, now: () => number = Date.now) {
    this.#periodMs = periodMs;
    this.#now = now;
    this.#since = now();
  }

  get(key: string, make: () => T): T {
    if (this.#now() - this.#since >= this.#periodMs) {
      [this.#earlier, this.#current, this.#since] = [this.#current, new Map(), this.#now()];
    }
    const value = this.#current.get(key) ?? this.#earlier.get(key) ?? make();
    this.#current.set(key, value);
    return value;
  }
}
