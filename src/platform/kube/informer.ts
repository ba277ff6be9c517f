import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { ApiError, hasStatus, type KubeClient, type Selection } from "./client.ts";

export interface InformerOptions<T> {
  selection?: Selection;
  /** Called for each new version of an object. */
  onPut: (object: T) => void;
  onDelete: (key: string) => void;
  /** A list or a watch has failed, and will be tried again. */
  onError?: (error: unknown) => void;
  /** `onPut` or `onDelete` has thrown. The informer goes on with the next object. By default this is `onError`. */
  onObjectError?: (error: unknown, key: string) => void;
  /** The API server has accepted a watch. */
  onWatching?: () => void;
  /** Awaited before the first object of a list is delivered. If it throws, the list has failed. */
  beforeListed?: () => Promise<void>;
  /**
   * For about a second after a CRD changes, open watches still prune objects by its old schema. The server then ends
   * them early. With this option that leads to a new list, which delivers every object, changed or not.
   */
  isCustomResource?: boolean;
  /** How long the server is asked to keep one watch open. */
  watchSeconds?: number;
}

/** How far an informer has got, in a form that another replica can compare itself with. */
export interface Position {
  resourceVersion: string;
  /** A hash of every object's version. Two informers that hold the same objects may differ in `resourceVersion`. */
  digest?: string;
}

type WatchEvent<T> =
  | { type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK"; object: T }
  | { type: "ERROR"; object: { code: number; message: string } };

/** The time from one call of `relist` to the next. */
class Round {
  readonly ended = new AbortController();
  readonly listed = Promise.withResolvers<void>();
  isListed = false;
  /** Set while its list is only to find what the watch may have missed, so unchanged objects need no decoding. */
  skipsUnchanged = false;
}

const RETRY = { baseMs: 100, maxMs: 5_000 };
/** A collection of up to this many objects is listed again sooner than a bookmark would come. */
const SMALL_COLLECTION = 100;
/** The API server sends a bookmark about two seconds before a watch ends, and none on a watch shorter than this. */
const BOOKMARK_WATCH_SECONDS = 3;
/** How much sooner than asked a watch may seem to end, because two machines' clocks run at different rates. */
const CLOCK_SLACK_MS = 100;

/** Whether an error only says that a watch cannot go on from its version, so that a new list is needed. */
export function isExpired(error: unknown): boolean {
  return hasStatus(error, 410);
}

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
  /** The one namespace that it follows, if not all. */
  readonly namespace: string | undefined;
  /** Says what it watches. It is the same on every replica that watches the same. */
  readonly id: string;
  /** When the server last confirmed that what was delivered is current. */
  confirmedAt = Date.now();
  /** Whether a whole list has been delivered since the start, or since `clear`. */
  hasListed = false;
  readonly #client: KubeClient;
  readonly #options: InformerOptions<T>;
  readonly #versions = new Map<string, string | undefined>();
  readonly #waiters = new Set<() => void>();
  #round = new Round();
  #resourceVersion = "";
  /** The newest version that this process has read or written other than through the watch. */
  #newestSeen = 0;
  #isRefused = false;
  #wantsBookmark = false;
  /** How many watches the server has ended. */
  #watchesEnded = 0;
  #reconnecting = new AbortController();
  #nextAttempt = Promise.withResolvers<unknown>();

  constructor(client: KubeClient, type: ResourceType, options: InformerOptions<T>) {
    this.#client = client;
    this.type = type;
    const { namespace, labelSelector, fieldSelector } = options.selection ?? {};
    this.namespace = namespace;
    this.id = [type.kind, namespace, labelSelector, fieldSelector].filter(Boolean).join(" ");
    this.#options = options;
    this.synced = this.#round.listed.promise;
  }

  /** Resolves once the list that `relist` last asked for, or else the first one, has been delivered. */
  get listed(): Promise<void> {
    return this.#round.listed.promise;
  }

  /** Whether `listed` has yet to resolve. */
  get isListing(): boolean {
    return !this.#round.isListed;
  }

  /** Resolves with the next error of a list or a watch, or with undefined if a list is delivered first. */
  get nextAttempt(): Promise<unknown> {
    return this.#nextAttempt.promise;
  }

  /** How far it has got. This is undefined while a list is needed or under way. */
  get position(): Position | undefined {
    if (!this.#isWatching) return undefined;
    if (!this.#hasReached(this.#newestSeen)) return { resourceVersion: String(this.#newestSeen) };
    return { resourceVersion: this.#resourceVersion, digest: this.#digest() };
  }

  versionOf(key: string): string | undefined {
    return this.#versions.get(key);
  }

  /** Records that this process may act on an object that the watch has yet to deliver. It counts in `position`. */
  noteSeen({ metadata }: KubeObject): void {
    this.#newestSeen = Math.max(this.#newestSeen, Number(metadata.resourceVersion));
  }

  /** Resolves once a write has come back through the watch. It gives up if the watch is refused, or after ten seconds. */
  async untilDelivered(written: KubeObject): Promise<void> {
    this.noteSeen(written);
    await this.#until(() => this.#isRefused || this.#hasReached(written.metadata.resourceVersion), 10_000);
  }

  /**
   * Resolves once everything that was written before the call has been delivered, or everything up to `target` if that
   * is given. The watch is replaced in any case, since it may have stalled.
   *
   * A list without a resourceVersion is a consistent read, so its first page tells the version to reach. A watch
   * delivers changes in order, so an event or a bookmark at that version proves that none is missing. The API server
   * does not promise bookmarks: if none comes, the kind is listed again.
   */
  async catchUp(target?: Position): Promise<void> {
    if (!this.#isWatching) return this.relist();
    this.reconnect();
    if (target && (this.#hasReached(target.resourceVersion) || target.digest === this.#digest())) return;
    const before = Number(this.#resourceVersion);
    const latest = await this.#latestVersion();
    // The server's version is below ours after a restore of etcd.
    if (!latest || Number(latest) < before) return this.relist();
    const goal = target?.resourceVersion ?? latest;
    if (this.#hasReached(goal)) return;
    this.#wantsBookmark = true;
    this.reconnect();
    const ended = this.#watchesEnded;
    await this.#until(() => this.#hasReached(goal) || this.#watchesEnded > ended, 2 * BOOKMARK_WATCH_SECONDS * 1_000);
    if (this.#hasReached(goal)) return;
    const wasWatching = this.#isWatching;
    const listed = this.relist();
    this.#round.skipsUnchanged = wasWatching;
    await listed;
  }

  /** Ends the current watch or back-off, and goes on at once from the last version seen. */
  reconnect(): void {
    this.#reconnecting.abort();
    this.#reconnecting = new AbortController();
  }

  /** Gives up the watch, and resolves once a list begun after this call is delivered. */
  relist(): Promise<void> {
    const { ended, listed } = this.#round;
    this.#round = new Round();
    listed.resolve(this.#round.listed.promise);
    ended.abort();
    return this.#round.listed.promise;
  }

  /** Deletes every object. It is for `onError` to call, when the error means that there are none. */
  clear(): void {
    for (const key of this.#versions.keys()) this.#delete(key);
    this.hasListed = false;
    this.#advance("");
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      this.#resourceVersion = "";
      await this.#follow(AbortSignal.any([signal, this.#round.ended.signal]), this.#round);
    }
  }

  get #isWatching(): boolean {
    return this.#round.isListed && this.#resourceVersion !== "";
  }

  #hasReached(resourceVersion: string | number | undefined): boolean {
    return Number(this.#resourceVersion) >= Number(resourceVersion);
  }

  #digest(): string {
    const lines = Array.from(this.#versions, ([key, version]) => `${key} ${version}\n`);
    return createHash("sha256").update(lines.sort().join("")).digest("base64url").slice(0, 22);
  }

  /** The collection's version now. Undefined if it cannot be read, or is so small that a new list is quicker. */
  async #latestVersion(): Promise<string | undefined> {
    if (this.#versions.size <= SMALL_COLLECTION) return undefined;
    const selection = { ...this.#options.selection, metadataOnly: true, pageSize: 1 };
    try {
      const { value } = await this.#client.pages(this.type, selection).next();
      return value?.resourceVersion;
    } catch {
      // The list that follows is retried, and reports its errors.
      return undefined;
    }
  }

  /** Resolves when the condition holds, or the time is up. */
  async #until(holds: () => boolean, timeoutMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const check = (): void => {
      if (holds()) resolve();
    };
    const timer = setTimeout(resolve, timeoutMs).unref();
    this.#waiters.add(check);
    check();
    await promise;
    this.#waiters.delete(check);
    clearTimeout(timer);
  }

  async #follow(signal: AbortSignal, round: Round): Promise<void> {
    let failures = 0;
    while (!signal.aborted) {
      const started = Date.now();
      const connection = AbortSignal.any([signal, this.#reconnecting.signal]);
      try {
        if (!this.#resourceVersion) await this.#list(signal, round);
        await this.#watch(connection);
      } catch (error) {
        if (signal.aborted) return;
        if (error !== connection.reason) this.#fail(error);
      }
      // A watch that ends at once, even without an error, must not become a busy loop.
      failures = Date.now() - started < 1_000 ? failures + 1 : 0;
      if (failures > 0) await pause(backoffMs(failures, RETRY), connection);
    }
  }

  #fail(error: unknown): void {
    // 504: our version is ahead of the server's, as after a restore of etcd.
    if (isExpired(error) || hasStatus(error, 504)) this.#resourceVersion = "";
    this.#isRefused = hasStatus(error, 403, 404);
    this.#options.onError?.(error);
    this.#endAttempt(error);
    for (const check of this.#waiters) check();
  }

  #endAttempt(error: unknown): void {
    this.#nextAttempt.resolve(error);
    this.#nextAttempt = Promise.withResolvers();
  }

  async #list(signal: AbortSignal, round: Round): Promise<void> {
    const gone = new Set(this.#versions.keys());
    let resourceVersion = "";
    this.#newestSeen = 0;
    for await (const page of this.#client.pages<T>(this.type, this.#options.selection, signal)) {
      if (!resourceVersion) await this.#options.beforeListed?.();
      resourceVersion = page.resourceVersion;
      for (const object of page.items) {
        gone.delete(keyOf(object.metadata));
        this.#put(object);
      }
    }
    for (const key of gone) this.#delete(key);
    this.#advance(resourceVersion);
    this.hasListed = true;
    round.isListed = true;
    round.skipsUnchanged = false;
    round.listed.resolve();
    this.#endAttempt(undefined);
  }

  async #watch(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const timeoutSeconds = this.#wantsBookmark ? BOOKMARK_WATCH_SECONDS : (this.#options.watchSeconds ?? 60);
    this.#wantsBookmark = false;
    const due = performance.now() + timeoutSeconds * 1_000;
    const stream = await this.#client.watch(this.type, this.#options.selection ?? {}, {
      resourceVersion: this.#resourceVersion,
      timeoutSeconds,
      signal,
    });
    this.#isRefused = false;
    this.#options.onWatching?.();
    await eachLine(stream, timeoutSeconds * 1_200, (line) => this.#handle(JSON.parse(line) as WatchEvent<T>));
    this.confirmedAt = Date.now();
    if (this.#options.isCustomResource && performance.now() < due - CLOCK_SLACK_MS) this.#resourceVersion = "";
    this.#watchesEnded++;
    for (const check of this.#waiters) check();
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
    const skipsUnchanged = !this.#options.isCustomResource || this.#round.skipsUnchanged;
    if (skipsUnchanged && this.#versions.get(key) === version) return;
    this.#versions.set(key, version);
    this.#deliver(key, () => this.#options.onPut(object));
  }

  #delete(key: string): void {
    if (this.#versions.delete(key)) this.#deliver(key, () => this.#options.onDelete(key));
  }

  #deliver(key: string, callback: () => void): void {
    try {
      callback();
    } catch (error) {
      (this.#options.onObjectError ?? this.#options.onError)?.(error, key);
    }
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
