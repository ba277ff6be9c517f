import type { Collection } from "../../api/kind.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import type { Store } from "../store/store.ts";
import type { SecretCache } from "./secret-cache.ts";

export type SecretClaims = Pick<SecretCache, "claim" | "release">;

interface Options<T extends KubeObject> {
  collection: Collection<T>;
  store: Store;
  secrets: SecretClaims;
  /** The keys of the Secrets that an object names. */
  secretsOf: (object: T) => string[];
  /** Called just before an object enters or leaves the store. */
  onCommit?: (key: string) => void;
  /** Storing an object that had to wait has thrown. */
  onError: (error: unknown, key: string) => void;
}

/** Lets an object into the store only once the Secrets that it names are there, so a missing one really is missing. */
export class Admission<T extends KubeObject> {
  /** The newest version of each object that is waiting for a Secret. */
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
    const { secrets, secretsOf, onError } = this.#options;
    const key = keyOf(object.metadata);
    const fetching = secrets.claim(secretsOf(object));
    if (!fetching) {
      this.#commit(key, object);
      return;
    }
    this.#waiting.set(key, object);
    void fetching
      .then(() => {
        if (this.#waiting.get(key) === object) this.#commit(key, object);
        else secrets.release(secretsOf(object));
      })
      .catch((error: unknown) => onError(error, key));
  }

  delete(key: string): void {
    this.#commit(key, undefined);
  }

  #commit(key: string, object: T | undefined): void {
    const { collection, store, secrets, secretsOf, onCommit } = this.#options;
    const previous = store.get(collection, key);
    this.#waiting.delete(key);
    onCommit?.(key);
    if (object) store.put(collection, object);
    else store.delete(collection, key);
    if (previous) secrets.release(secretsOf(previous));
  }
}
