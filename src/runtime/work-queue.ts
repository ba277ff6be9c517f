import { Alarms } from "./alarms.ts";
import { type Backoff, backoffMs, pause } from "./backoff.ts";
import { FairQueue } from "./fair-queue.ts";

export interface WorkQueueOptions {
  concurrency: number;
  work: (key: string) => Promise<void>;
  /** The key is tried again after a back-off. */
  onError: (error: unknown, key: string) => void;
  retry?: Backoff;
  signal: AbortSignal;
}

/** The namespace in a key of the form `namespace/name` or `Kind:namespace/name`, and "" for any other key. */
function namespaceIn(key: string): string {
  return /^(?:[^:/]*:)?([^/]*)\//.exec(key)?.[1] ?? "";
}

/**
 * Works on keys, never twice at once on the same one. Namespaces take turns, and the keys of one namespace go in order
 * of arrival. A key that is added while it is being worked on is worked on again afterwards.
 */
export class WorkQueue {
  readonly #waiting = new FairQueue<string>();
  /** Whether each running key was added again meanwhile. */
  readonly #running = new Map<string, boolean>();
  readonly #failures = new Map<string, number>();
  readonly #retries: Alarms;
  readonly #options: WorkQueueOptions;
  #scheduled = false;

  constructor(options: WorkQueueOptions) {
    this.#options = options;
    this.#retries = new Alarms((key) => this.add(key), options.signal);
  }

  add(key: string): void {
    if (this.#running.has(key)) this.#running.set(key, true);
    else this.#waiting.add(namespaceIn(key), key);
    this.#schedule();
  }

  /** Resolves when no key is running or waiting. */
  async drained(): Promise<void> {
    const { signal } = this.#options;
    while (this.#running.size + this.#waiting.size > 0 && !signal.aborted) await pause(10, signal);
  }

  /** Each round starts on a fresh turn of the event loop, so that a long queue never starves watches and pushes. */
  #schedule(): void {
    if (this.#scheduled || this.#waiting.size === 0) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      while (this.#running.size < this.#options.concurrency && !this.#options.signal.aborted) {
        const key = this.#waiting.take();
        if (key === undefined) return;
        void this.#run(key);
      }
    });
  }

  async #run(key: string): Promise<void> {
    const { work, onError, retry = { baseMs: 200, maxMs: 15_000 }, signal } = this.#options;
    this.#running.set(key, false);
    this.#retries.clear(key);
    try {
      await work(key);
      this.#failures.delete(key);
    } catch (error) {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      this.#retries.ringBy(key, Date.now() + backoffMs(failures, retry));
      if (!signal.aborted) onError(error, key);
    }
    if (this.#running.get(key)) this.#waiting.add(namespaceIn(key), key);
    this.#running.delete(key);
    this.#schedule();
  }
}
