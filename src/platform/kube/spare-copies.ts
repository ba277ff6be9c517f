import type { Logger } from "pino";
import { SECRETS, type Secret } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { pause } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { Store } from "../store/store.ts";
import { hasStatus, type KubeClient } from "./client.ts";

interface Options {
  client: Pick<KubeClient, "create">;
  store: Store;
  /** The keys of the Secrets to copy, which the cache must have claimed. */
  keys: readonly string[];
  log: Logger;
  signal: AbortSignal;
}

/** The time that a live leader gets to restore the Secret first, since a standby's copy may be behind. */
const LEADER_FIRST_MS = 500;
/** Retries are quick, because after one Lease a leader that has just started and has no copy would make new keys. */
const RETRY = { baseMs: 100, maxMs: 500 };

/**
 * What the operator's own Secrets last held, for as long as this process lives. Every replica writes a deleted one
 * back, so that keys which others trust do not depend on the leader or on its term.
 */
export class SpareCopies {
  readonly #copies = new Map<string, Secret>();
  readonly #options: Options;

  /** Call it before the cache syncs. */
  constructor(options: Options) {
    const { store, keys, log, signal } = options;
    this.#options = options;
    const queue = new WorkQueue({
      concurrency: keys.length,
      retry: RETRY,
      signal,
      work: (key) => this.#restore(key),
      onError: (error, secret) => log.warn({ secret, error: describeError(error) }, "cannot restore a Secret"),
    });
    store.subscribe(({ collection, key }) => {
      if (collection !== SECRETS || !keys.includes(key)) return;
      const secret = store.get(SECRETS, key);
      if (secret) this.#copies.set(key, secret);
      else queue.add(key);
    }, signal);
  }

  get(key: string): Secret | undefined {
    return this.#copies.get(key);
  }

  async #restore(key: string): Promise<void> {
    const { client, store, log, signal } = this.#options;
    await pause(LEADER_FIRST_MS, signal);
    if (store.get(SECRETS, key)) return;
    try {
      await client.create(SECRETS, { metadata: { ...nameOf(key), labels: MANAGED }, data: this.get(key)?.data });
      log.info({ secret: key }, "restored one of the operator's own Secrets");
    } catch (error) {
      if (!hasStatus(error, 409)) throw error;
    }
  }
}
