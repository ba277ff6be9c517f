interface Options {
  /** A lane's keys are released once none has been added for this long. */
  quietMs: number;
  /** They are released after this long at the latest. Further keys then pass at once, until the lane has been quiet. */
  longestMs: number;
  release: (key: string) => void;
  signal: AbortSignal;
}

interface Burst {
  /** Undefined once the burst has lasted for `longestMs`. */
  keys: Set<string> | undefined;
  quiet: NodeJS.Timeout;
  longest: NodeJS.Timeout;
}

/** Holds keys back while more keep coming in the same lane. */
export class Debouncer {
  readonly #bursts = new Map<string, Burst>();
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
  }

  add(lane: string, key: string): void {
    const burst = this.#bursts.get(lane) ?? this.#begin(lane);
    burst.quiet.refresh();
    if (burst.keys) burst.keys.add(key);
    else this.#release([key]);
  }

  isHolding(lane: string, key: string): boolean {
    return this.#bursts.get(lane)?.keys?.has(key) ?? false;
  }

  #begin(lane: string): Burst {
    const { quietMs, longestMs } = this.#options;
    const open = (): void => {
      const { keys = [] } = burst;
      burst.keys = undefined;
      this.#release(keys);
    };
    const end = (): void => {
      clearTimeout(burst.longest);
      this.#bursts.delete(lane);
      open();
    };
    const burst: Burst = {
      keys: new Set(),
      quiet: setTimeout(end, quietMs).unref(),
      longest: setTimeout(open, longestMs).unref(),
    };
    this.#bursts.set(lane, burst);
    return burst;
  }

  #release(keys: Iterable<string>): void {
    if (!this.#options.signal.aborted) for (const key of keys) this.#options.release(key);
  }
}
