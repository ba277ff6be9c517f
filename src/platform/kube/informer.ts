import type { Readable } from "node:stream";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { ApiError, hasStatus, type KubeClient, type Selection } from "./client.ts";

export interface InformerOptions<T> {
  selection?: Selection;
  /** Called for each new version of an object. */
  onPut: (object: T) => void;
  onDelete: (key: string) => void;
  onError?: (error: unknown) => void;
  /** How long the server is asked to keep one watch open. */
  watchSeconds?: number;
}

type WatchEvent<T> =
  | { type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK"; object: T }
  | { type: "ERROR"; object: { code: number; message: string } };

/** From one call of `relist` to the next. */
class Round {
  readonly ended = new AbortController();
  readonly listed = Promise.withResolvers<void>();
}

const RETRY = { baseMs: 100, maxMs: 5_000 };

/**
 * Follows one kind with a list and then one watch at a time, until its signal aborts.
 *
 * The server ends each watch after `watchSeconds`, with a bookmark just before. So a healthy watch is never silent
 * for longer than that, however quiet its kind, and one that is gets replaced.
 */
export class Informer<T extends KubeObject> {
  /** Resolves once the first list has been delivered. */
  readonly synced: Promise<void>;
  readonly type: ResourceType;
  /** When the server last confirmed that what was delivered is current. */
  confirmedAt = Date.now();
  readonly #client: KubeClient;
  readonly #options: InformerOptions<T>;
  readonly #versions = new Map<string, string | undefined>();
  readonly #waiters = new Set<() => void>();
  #round = new Round();
  #resourceVersion = "";

  constructor(client: KubeClient, type: ResourceType, options: InformerOptions<T>) {
    this.#client = client;
    this.type = type;
    this.#options = options;
    this.synced = this.#round.listed.promise;
  }

  has(key: string): boolean {
    return this.#versions.has(key);
  }

  /** Resolves once a write has come back through the watch, or after ten seconds if the watch is broken. */
  async caughtUp(written: KubeObject): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const check = (): void => {
      if (Number(this.#resourceVersion) >= Number(written.metadata.resourceVersion)) resolve();
    };
    const timer = setTimeout(resolve, 10_000).unref();
    this.#waiters.add(check);
    check();
    await promise;
    this.#waiters.delete(check);
    clearTimeout(timer);
  }

  /** Gives up the watch, which may be silently behind, and resolves once a list begun after this call is delivered. */
  relist(): Promise<void> {
    const { ended, listed } = this.#round;
    this.#round = new Round();
    listed.resolve(this.#round.listed.promise);
    ended.abort();
    return this.#round.listed.promise;
  }

  /** Has the next list deliver every object again, changed or not. */
  forgetVersions(): void {
    for (const key of this.#versions.keys()) this.#versions.set(key, "");
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const { ended, listed } = this.#round;
      this.#resourceVersion = "";
      await this.#follow(AbortSignal.any([signal, ended.signal]), listed.resolve);
    }
  }

  async #follow(signal: AbortSignal, onListed: () => void): Promise<void> {
    let failures = 0;
    while (!signal.aborted) {
      const started = Date.now();
      try {
        if (!this.#resourceVersion) await this.#list(signal);
        onListed();
        await this.#watch(signal);
      } catch (error) {
        if (signal.aborted) return;
        // 410: our version was compacted away. 504: it is ahead of the server's, as after a restore of etcd.
        if (hasStatus(error, 410, 504)) this.#resourceVersion = "";
        this.#options.onError?.(error);
      }
      // A watch that ends at once, even without an error, must not become a busy loop.
      failures = Date.now() - started < 1_000 ? failures + 1 : 0;
      if (failures > 0) await pause(backoffMs(failures, RETRY), signal);
    }
  }

  async #list(signal: AbortSignal): Promise<void> {
    const gone = new Set(this.#versions.keys());
    let resourceVersion = "";
    for await (const page of this.#client.pages<T>(this.type, this.#options.selection, signal)) {
      resourceVersion = page.resourceVersion;
      for (const object of page.items) {
        gone.delete(keyOf(object.metadata));
        this.#put(object);
      }
    }
    for (const key of gone) this.#delete(key);
    this.#advance(resourceVersion);
  }

  async #watch(signal: AbortSignal): Promise<void> {
    const timeoutSeconds = this.#options.watchSeconds ?? 60;
    const stream = await this.#client.watch(this.type, this.#options.selection ?? {}, {
      resourceVersion: this.#resourceVersion,
      timeoutSeconds,
      signal,
    });
    await eachLine(stream, timeoutSeconds * 1_200, (line) => this.#handle(JSON.parse(line) as WatchEvent<T>));
    this.confirmedAt = Date.now();
  }

  #handle(event: WatchEvent<T>): void {
    if (event.type === "ERROR") throw new ApiError(event.object.code, event.object.message);
    if (event.type === "DELETED") this.#delete(keyOf(event.object.metadata));
    else if (event.type !== "BOOKMARK") this.#put(event.object);
    this.#advance(event.object.metadata.resourceVersion ?? "");
  }

  #advance(resourceVersion: string): void {
    this.#resourceVersion = resourceVersion;
    this.confirmedAt = Date.now();
    for (const check of this.#waiters) check();
  }

  #put(object: T): void {
    const key = keyOf(object.metadata);
    const version = object.metadata.resourceVersion;
    if (this.#versions.get(key) === version) return;
    this.#options.onPut(object);
    this.#versions.set(key, version);
  }

  #delete(key: string): void {
    if (this.#versions.delete(key)) this.#options.onDelete(key);
  }
}

async function eachLine(stream: Readable, silenceMs: number, handle: (line: string) => void): Promise<void> {
  const silence = setTimeout(() => stream.destroy(new Error(`the watch was silent for ${silenceMs} ms`)), silenceMs);
  const decoder = new TextDecoder();
  let rest = "";
  try {
    for await (const chunk of stream) {
      silence.refresh();
      const lines = (rest + decoder.decode(chunk as Buffer, { stream: true })).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) if (line) handle(line);
    }
  } finally {
    clearTimeout(silence);
  }
}
