import { SECRETS, type Secret } from "../../api/core.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import type { Store } from "../store/store.ts";
import type { KubeClient } from "./client.ts";
import { InformerGroup } from "./informer-group.ts";
import { slimSecret } from "./slim.ts";

interface Options {
  client: KubeClient;
  store: Store;
  namespaces?: readonly string[];
  onError: (error: unknown) => void;
  signal: AbortSignal;
}

/** Large or sensitive, and never ours to read: the API server does not even send these. */
const UNRELATED_TYPES = "type!=helm.sh/release.v1,type!=kubernetes.io/service-account-token";

/** Watches Secrets, but keeps only those that something refers to. One that becomes wanted later is fetched. */
export class SecretCache {
  readonly informer: InformerGroup<Secret>;
  readonly #claims = new Map<string, number>();
  readonly #fetches = new Map<string, Promise<void>>();
  readonly #options: Options;

  constructor(options: Options) {
    const { client, store, namespaces, onError } = options;
    this.#options = options;
    this.informer = new InformerGroup<Secret>(client, SECRETS, {
      namespaces,
      selection: { fieldSelector: UNRELATED_TYPES },
      onPut: (secret) => {
        if (this.#claims.has(keyOf(secret.metadata))) store.put(SECRETS, slimSecret(secret));
      },
      onDelete: (key) => store.delete(SECRETS, key),
      onError,
    });
  }

  /** Keeps these Secrets until they are released. Returns a promise only if some have to be fetched first. */
  claim(keys: readonly string[]): Promise<unknown> | undefined {
    for (const key of keys) this.#claims.set(key, (this.#claims.get(key) ?? 0) + 1);
    const fetches = keys.filter((key) => this.#lacks(key)).map((key) => this.#fetchOnce(key));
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

  #lacks(key: string): boolean {
    return this.#claims.has(key) && this.informer.has(key) && !this.#options.store.get(SECRETS, key);
  }

  #fetchOnce(key: string): Promise<void> {
    const fetch = this.#fetches.get(key) ?? this.#fetch(key).finally(() => this.#fetches.delete(key));
    this.#fetches.set(key, fetch);
    return fetch;
  }

  async #fetch(key: string): Promise<void> {
    const { client, store, onError, signal } = this.#options;
    for (let failures = 1; !signal.aborted; failures++) {
      try {
        const secret = await client.get<Secret>(SECRETS, nameOf(key), signal);
        // The watch may have brought a version, or the deletion, while we waited.
        if (secret && this.#lacks(key)) store.put(SECRETS, slimSecret(secret));
        return;
      } catch (error) {
        onError(error);
        await pause(backoffMs(failures, { baseMs: 100, maxMs: 5_000 }), signal);
      }
    }
  }
}
