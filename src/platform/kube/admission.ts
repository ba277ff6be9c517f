import type { Collection } from "../../api/kind.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import type { Store } from "../store/store.ts";
import type { DataCache } from "./data-cache.ts";

export type DataClaims = Pick<DataCache<KubeObject>, "claim" | "release">;

/** The keys of the Secrets, or of the ConfigMaps, that an object names, and the cache that holds those. */
interface Needs<T> {
  cache: DataClaims;
  keysOf: (object: T) => string[];
}

interface Options<T extends KubeObject> {
  collection: Collection<T>;
  store: Store;
  needs: Needs<T>[];
  /** Called just before an object enters or leaves the store. */
  onCommit?: (key: string) => void;
  /** Storing an object that had to wait has thrown. */
  onError: (error: unknown, key: string) => void;
}

/** Lets an object into the store only once the data that it names is there, so a missing one really is missing. */
export class Admission<T extends KubeObject> {
  /** The newest version of each object that is waiting for a Secret or a ConfigMap. */
  readonly #waiting = new Map<string, T>();
  readonly #options: Options<T>;

  constructor(options: Options<T>) {
    this.#options = options;
  }

  /** The newest version of an object, whether it is in the store or still waiting. */
  latest(key: string): T | undefined {
    return this.#waiting.get(key) ?? this.#options.store.get(this.#options.collection, key);
  }

  put(object: T): void {
    const { needs, onError } = this.#options;
    const key = keyOf(object.metadata);
    const fetching = needs.flatMap(({ cache, keysOf }) => cache.claim(keysOf(object)) ?? []);
    if (fetching.length === 0) {
      this.#commit(key, object);
      return;
    }
    this.#waiting.set(key, object);
    void Promise.all(fetching)
      .then(() => {
        if (this.#waiting.get(key) === object) this.#commit(key, object);
        else this.#release(object);
      })
      .catch((error: unknown) => onError(error, key));
  }

  delete(key: string): void {
    this.#commit(key, undefined);
  }

  #commit(key: string, object: T | undefined): void {
    const { collection, store, onCommit } = this.#options;
    const previous = store.get(collection, key);
    this.#waiting.delete(key);
    onCommit?.(key);
    if (object) store.put(collection, object);
    else store.delete(collection, key);
    if (previous) this.#release(previous);
  }

  #release(object: T): void {
    for (const { cache, keysOf } of this.#options.needs) cache.release(keysOf(object));
  }
}
