import { SECRETS, type Secret } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { type KubeObject, keyOf, nameOf } from "../../api/object.ts";
import { pause } from "../../runtime/backoff.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { Store } from "../store/store.ts";
import { hasStatus } from "./client.ts";
import { type AnyInformer, InformerGroup, type Watching } from "./informer-group.ts";
import { slimSecret } from "./slim.ts";

interface Options extends Watching {
  store: Store;
  signal: AbortSignal;
}

/** A read of one Secret that has been asked for. */
class Fetch {
  readonly stored = Promise.withResolvers<void>();
  readonly forbidden = Promise.withResolvers<void>();
}

/** Large or sensitive, and never ours to read: the API server does not even send their metadata. */
const UNRELATED_TYPES = ["helm.sh/release.v1", "kubernetes.io/service-account-token"];
const fieldSelector = UNRELATED_TYPES.map((type) => `type!=${type}`).join(",");

/** The name under which failed reads of single Secrets are reported. */
const SECRET_DATA = "SecretData";
/** From `minimum` Secrets on, the first load lists the operator's own. Anyone can put its label on a Secret of 1 MiB. */
const BULK = { minimum: 100, pageSize: 25, maxUnclaimedBytes: 16 * 2 ** 20 };

/** Watches the metadata of Secrets, and reads the data of those that something refers to whenever they change. */
export class SecretCache {
  readonly informers: InformerGroup;
  readonly #claims = new Map<string, number>();
  readonly #waiting = new Map<string, Fetch>();
  readonly #running = new Map<string, Fetch>();
  /** The Secrets whose last read failed, by the namespace of their informer. */
  readonly #failing = new Map<string | undefined, Set<string>>();
  readonly #queue: WorkQueue;
  readonly #options: Options;
  #hasStarted = false;

  constructor(options: Options) {
    const { store, signal } = options;
    this.#options = options;
    const onPut = ({ metadata }: KubeObject): void => {
      const key = keyOf(metadata);
      // One that was released while it is being read may be claimed again before that read ends.
      const isNeeded = this.#claims.has(key) || this.#running.has(key);
      if (isNeeded && store.get(SECRETS, key)?.metadata.resourceVersion !== metadata.resourceVersion)
        this.#request(key);
    };
    const selection = { fieldSelector, metadataOnly: true };
    const onDelete = (key: string): void => store.delete(SECRETS, key);
    this.informers = InformerGroup.of(SECRETS, { selection, onPut, onDelete }, options);
    this.#queue = new WorkQueue({
      concurrency: 16,
      retry: { baseMs: 100, maxMs: 5_000 },
      signal,
      work: (key) => this.#read(key),
      onError: (error, key) => this.#noteFailure(key, error),
    });
  }

  /** Keeps these Secrets until they are released. Returns a promise only if some have to be fetched first. */
  claim(keys: readonly string[]): Promise<unknown> | undefined {
    for (const key of keys) this.#claims.set(key, (this.#claims.get(key) ?? 0) + 1);
    const lacking = keys.filter((key) => this.#isWanted(key) && !this.#options.store.get(SECRETS, key));
    const fetches = lacking.map((key) => (this.#fetchOf(key) ?? this.#request(key)).stored.promise);
    return fetches.length > 0 ? Promise.all(fetches) : undefined;
  }

  release(keys: readonly string[]): void {
    for (const key of keys) {
      const left = (this.#claims.get(key) ?? 1) - 1;
      if (left > 0) {
        this.#claims.set(key, left);
      } else {
        this.#claims.delete(key);
        this.#options.store.delete(SECRETS, key);
      }
    }
  }

  /** Begins to read data. Call it when the first lists are in, so that many Secrets can be read together. */
  async start(): Promise<void> {
    const counts = Map.groupBy(this.#waiting.keys(), (key) => this.#informerOf(key));
    for (const [informer, keys] of counts) {
      if (informer && keys.length >= BULK.minimum) await this.#readManaged(informer);
    }
    this.#hasStarted = true;
    for (const key of this.#waiting.keys()) this.#queue.add(key);
  }

  /** Resolves when the store has every version that the watches have told of so far, but for those that a tenant forbids. */
  async untilFetched(): Promise<void> {
    const waits = [...this.#running, ...this.#waiting].map(([key, { stored, forbidden }]) =>
      this.#options.availability.isTenant(this.#informerOf(key)?.namespace)
        ? Promise.race([stored.promise, forbidden.promise])
        : stored.promise,
    );
    await Promise.all(waits);
  }

  /** Resolves when the store has the version of one Secret that the watch has told of, or after ten seconds. */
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
      const secret = this.#isWanted(key) ? await client.get<Secret>(SECRETS, nameOf(key), signal) : undefined;
      // If it has gone, the watch will say so.
      if (secret) this.#keep(secret);
      this.#noteSuccess(key);
      fetch.stored.resolve();
    } catch (error) {
      const next = this.#waiting.get(key);
      if (hasStatus(error, 403)) for (const each of [fetch, next]) each?.forbidden.resolve();
      next?.stored.resolve(fetch.stored.promise);
      next?.forbidden.resolve(fetch.forbidden.promise);
      this.#waiting.set(key, fetch);
      throw error;
    } finally {
      this.#running.delete(key);
    }
  }

  /** Stores a Secret, unless it was released, deleted or replaced by one of an unrelated type while it was read. */
  #keep(secret: Secret): void {
    const { store, onObjectError } = this.#options;
    const key = keyOf(secret.metadata);
    if (!this.#isWanted(key) || UNRELATED_TYPES.includes(secret.type ?? "")) return;
    this.#informerOf(key)?.noteSeen(secret);
    try {
      store.put(SECRETS, slimSecret(secret));
    } catch (error) {
      onObjectError(SECRETS.kind, error, key);
    }
  }

  /** Whatever this leaves out is read by itself afterwards. */
  async #readManaged(informer: AnyInformer): Promise<void> {
    const { client, availability, signal } = this.#options;
    const { namespace } = informer;
    const labelSelector = Object.entries(MANAGED)
      .map((pair) => pair.join("="))
      .join(",");
    const selection = { namespace, labelSelector, fieldSelector, pageSize: BULK.pageSize };
    let unclaimedBytes = 0;
    try {
      for await (const { items } of client.pages<Secret>(SECRETS, selection, signal)) {
        for (const secret of items) {
          const key = keyOf(secret.metadata);
          const fetch = this.#waiting.get(key);
          if (!fetch) unclaimedBytes += JSON.stringify(secret).length;
          if (!fetch || informer.versionOf(key) !== secret.metadata.resourceVersion) continue;
          this.#waiting.delete(key);
          this.#keep(secret);
          fetch.stored.resolve();
        }
        if (unclaimedBytes > BULK.maxUnclaimedBytes) return;
      }
    } catch (error) {
      availability.failed(SECRET_DATA, namespace, error);
    }
  }

  #noteFailure(key: string, error: unknown): void {
    const namespace = this.#informerOf(key)?.namespace;
    this.#failing.set(namespace, (this.#failing.get(namespace) ?? new Set<string>()).add(key));
    this.#options.availability.failed(SECRET_DATA, namespace, error);
  }

  #noteSuccess(key: string): void {
    const namespace = this.#informerOf(key)?.namespace;
    const failing = this.#failing.get(namespace);
    failing?.delete(key);
    if (!failing?.size) this.#options.availability.recovered(SECRET_DATA, namespace);
  }
}
