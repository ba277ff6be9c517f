import { type Collection, MANAGED } from "../../api/kind.ts";
import { type KubeObject, keyOf, nameOf } from "../../api/object.ts";
import { pause } from "../../runtime/backoff.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { Store } from "../store/store.ts";
import { dataOf } from "../store/unavailable.ts";
import { hasStatus } from "./client.ts";
import { type AnyInformer, InformerGroup, type Watching } from "./informer-group.ts";

/** A built-in kind whose objects hold data, of which the operator needs few. */
export interface DataKind<T extends KubeObject> {
  collection: Collection<T>;
  /** Leaves out the objects that are never read, so that the API server does not even send their metadata. */
  fieldSelector?: string;
  /** What is stored of an object. Undefined for one that `fieldSelector` leaves out. */
  slim: (object: T) => T | undefined;
  /** Whether routing can do without these objects. Nothing then waits for a read that has failed. */
  isOptional: boolean;
}

interface Options extends Watching {
  store: Store;
  signal: AbortSignal;
}

/** A read of one object that has been asked for. */
class Fetch {
  readonly stored = Promise.withResolvers<void>();
  /** The read was forbidden or, for an optional kind, has failed in any way. It is still tried again. */
  readonly refused = Promise.withResolvers<void>();

  get storedOrRefused(): Promise<void> {
    return Promise.race([this.stored.promise, this.refused.promise]);
  }
}

/** From `minimum` objects on, the first load lists the operator's own. Anyone can put its label on an object of 1 MiB. */
const BULK = { minimum: 100, pageSize: 25, maxUnclaimedBytes: 16 * 2 ** 20 };

/** Watches the metadata of a kind, and reads the data of the objects that something refers to whenever they change. */
export class DataCache<T extends KubeObject> {
  readonly informers: InformerGroup;
  readonly #claims = new Map<string, number>();
  readonly #waiting = new Map<string, Fetch>();
  readonly #running = new Map<string, Fetch>();
  /** The objects whose last read failed, by the namespace of their informer. */
  readonly #failing = new Map<string | undefined, Set<string>>();
  readonly #queue: WorkQueue;
  readonly #kind: DataKind<T>;
  readonly #options: Options;
  #hasStarted = false;

  constructor(kind: DataKind<T>, options: Options) {
    const { collection, fieldSelector } = kind;
    const { store, signal } = options;
    this.#kind = kind;
    this.#options = options;
    const onPut = ({ metadata }: KubeObject): void => {
      const key = keyOf(metadata);
      // One that was released while it is being read may be claimed again before that read ends.
      const isNeeded = this.#claims.has(key) || this.#running.has(key);
      if (isNeeded && store.get(collection, key)?.metadata.resourceVersion !== metadata.resourceVersion)
        this.#request(key);
    };
    const selection = { fieldSelector, metadataOnly: true };
    const onDelete = (key: string): void => store.delete(collection, key);
    this.informers = InformerGroup.of(collection, { selection, onPut, onDelete }, options);
    this.#queue = new WorkQueue({
      concurrency: 16,
      retry: { baseMs: 100, maxMs: 5_000 },
      signal,
      work: (key) => this.#read(key),
      onError: (error, key) => this.#noteFailure(key, error),
    });
  }

  /** Keeps these objects until they are released. Returns a promise only if some have to be fetched first. */
  claim(keys: readonly string[]): Promise<unknown> | undefined {
    for (const key of keys) this.#claims.set(key, (this.#claims.get(key) ?? 0) + 1);
    const lacking = keys.filter((key) => this.#isWanted(key) && !this.#options.store.get(this.#kind.collection, key));
    const fetches = lacking.map((key) => this.#fetchOf(key) ?? this.#request(key));
    if (fetches.length === 0) return undefined;
    return Promise.all(fetches.map((fetch) => (this.#kind.isOptional ? fetch.storedOrRefused : fetch.stored.promise)));
  }

  release(keys: readonly string[]): void {
    for (const key of keys) {
      const left = (this.#claims.get(key) ?? 1) - 1;
      if (left > 0) {
        this.#claims.set(key, left);
      } else {
        this.#claims.delete(key);
        this.#options.store.delete(this.#kind.collection, key);
      }
    }
  }

  /** Begins to read data. Call it when the first lists are in, so that many objects can be read together. */
  async start(): Promise<void> {
    const counts = Map.groupBy(this.#waiting.keys(), (key) => this.#informerOf(key));
    for (const [informer, keys] of counts) {
      if (informer && keys.length >= BULK.minimum) await this.#readManaged(informer);
    }
    this.#hasStarted = true;
    for (const key of this.#waiting.keys()) this.#queue.add(key);
  }

  /** Resolves when the store has every version that the watches have told of so far, but for those that can be done without. */
  async untilFetched(): Promise<void> {
    const waits = [...this.#running, ...this.#waiting].map(([key, fetch]) =>
      this.#kind.isOptional || this.#options.availability.isTenant(this.#informerOf(key)?.namespace)
        ? fetch.storedOrRefused
        : fetch.stored.promise,
    );
    await Promise.all(waits);
  }

  /** Resolves when the store has the version of one object that the watch has told of, or after ten seconds. */
  async untilStored(key: string): Promise<void> {
    const fetch = this.#fetchOf(key);
    if (!fetch) return;
    const done = new AbortController();
    await Promise.race([fetch.stored.promise, pause(10_000, done.signal)]);
    done.abort();
  }

  #informerOf(key: string): AnyInformer | undefined {
    return this.informers.memberFor(nameOf(key).namespace);
  }

  #isWanted(key: string): boolean {
    return this.#claims.has(key) && this.#informerOf(key)?.versionOf(key) !== undefined;
  }

  #fetchOf(key: string): Fetch | undefined {
    return this.#waiting.get(key) ?? this.#running.get(key);
  }

  /** Asks for a read that begins after this call. */
  #request(key: string): Fetch {
    const fetch = this.#waiting.get(key) ?? new Fetch();
    this.#waiting.set(key, fetch);
    if (this.#hasStarted) this.#queue.add(key);
    return fetch;
  }

  async #read(key: string): Promise<void> {
    const { client, signal } = this.#options;
    const fetch = this.#waiting.get(key);
    if (!fetch) return;
    this.#waiting.delete(key);
    this.#running.set(key, fetch);
    try {
      const object = this.#isWanted(key) ? await client.get<T>(this.#kind.collection, nameOf(key), signal) : undefined;
      // If it has gone, the watch will say so.
      if (object) this.#keep(object);
      this.#noteSuccess(key);
      fetch.stored.resolve();
    } catch (error) {
      const next = this.#waiting.get(key);
      if (this.#kind.isOptional || hasStatus(error, 403)) for (const each of [fetch, next]) each?.refused.resolve();
      next?.stored.resolve(fetch.stored.promise);
      next?.refused.resolve(fetch.refused.promise);
      this.#waiting.set(key, fetch);
      throw error;
    } finally {
      this.#running.delete(key);
    }
  }

  /** Stores an object, unless it was released, deleted or replaced by one that is left out while it was read. */
  #keep(object: T): void {
    const { store, onObjectError } = this.#options;
    const key = keyOf(object.metadata);
    if (!this.#isWanted(key)) return;
    try {
      const slim = this.#kind.slim(object);
      if (!slim) return;
      this.#informerOf(key)?.noteSeen(object);
      store.put(this.#kind.collection, slim);
    } catch (error) {
      onObjectError(this.#kind.collection.kind, error, key);
    }
  }

  /** Whatever this leaves out is read by itself afterwards. */
  async #readManaged(informer: AnyInformer): Promise<void> {
    const { client, availability, signal } = this.#options;
    const { namespace } = informer;
    const labelSelector = Object.entries(MANAGED)
      .map((pair) => pair.join("="))
      .join(",");
    const selection = { namespace, labelSelector, fieldSelector: this.#kind.fieldSelector, pageSize: BULK.pageSize };
    let unclaimedBytes = 0;
    try {
      for await (const { items } of client.pages<T>(this.#kind.collection, selection, signal)) {
        for (const object of items) {
          const key = keyOf(object.metadata);
          const fetch = this.#waiting.get(key);
          if (!fetch) unclaimedBytes += JSON.stringify(object).length;
          if (!fetch || informer.versionOf(key) !== object.metadata.resourceVersion) continue;
          this.#waiting.delete(key);
          this.#keep(object);
          fetch.stored.resolve();
        }
        if (unclaimedBytes > BULK.maxUnclaimedBytes) return;
      }
    } catch (error) {
      availability.failed(dataOf(this.#kind.collection), namespace, error);
    }
  }

  #noteFailure(key: string, error: unknown): void {
    const namespace = this.#informerOf(key)?.namespace;
    this.#failing.set(namespace, (this.#failing.get(namespace) ?? new Set<string>()).add(key));
    this.#options.availability.failed(dataOf(this.#kind.collection), namespace, error);
  }

  #noteSuccess(key: string): void {
    const namespace = this.#informerOf(key)?.namespace;
    const failing = this.#failing.get(namespace);
    failing?.delete(key);
    if (!failing?.size) this.#options.availability.recovered(dataOf(this.#kind.collection), namespace);
  }
}
