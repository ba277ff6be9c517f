interface Options {
  /** A lane's keys are released once none has been added for this long. */
  quietMs: number;
  /** They are released after this long at the latest. */
  longestMs: number;
  release: (key: string) => void;
  signal: AbortSignal;
}

interface Burst {
  keys: Set<string>;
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
    const { quietMs, longestMs } = this.#options;
    const after = (ms: number): NodeJS.Timeout => setTimeout(() => this.#release(lane), ms).unref();
    const burst = this.#bursts.get(lane) ?? { keys: new Set(), quiet: after(quietMs), longest: after(longestMs) };
    this.#bursts.set(lane, burst);
    burst.keys.add(key);
    burst.quiet.refresh();
  }

  #release(lane: string): void {
    const burst = this.#bursts.get(lane);
    this.#bursts.delete(lane);
    clearTimeout(burst?.quiet);
    clearTimeout(burst?.longest);
    if (!this.#options.signal.aborted) for (const key of burst?.keys ?? []) this.#options.release(key);
  }
}
