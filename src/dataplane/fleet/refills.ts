import type { Logger } from "pino";
import type { Store } from "../../platform/store/store.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { Sleeper } from "../../runtime/clock.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Row } from "../plan/rows.ts";
import { ControlClient } from "./control-client.ts";
import { controlCredentials } from "./control-secret.ts";
import type { Desired } from "./desired.ts";
import type { Opened } from "./protocol.ts";
import { followProxies, type ProxyTask } from "./proxy-pods.ts";
import { Session } from "./session.ts";

interface Options {
  store: Store;
  desired: Desired;
  controlSecret: string;
  /** The rows that the leader adds to the plan's, as far as the cache has them. They are only read for a fill. */
  storedRows: () => Row[];
  log: Logger;
}

/** A proxy that dies closes its connection and is asked at once, so this is only for one that vanishes in silence. */
const FILLED_POLL_MS = 10_000;
const EMPTY_POLL_MS = 500;
const RETRY = { baseMs: 100, maxMs: 2_000 };

/**
 * While this replica does not lead, it offers to fill each proxy. The proxy decides: it accepts only while it is empty
 * and no leader attends to it. Between offers, a standby keeps one idle connection and nothing else for each proxy.
 */
export class Refills {
  readonly #options: Options;
  /** The highest resourceVersion that the cache has held. */
  #revision = 0;
  #standingBy: AbortController | undefined;

  /** Call it before the cache syncs. */
  constructor(options: Options) {
    const { store } = options;
    this.#options = options;
    store.subscribe(({ collection, key }) => {
      const revision = Number(store.get(collection, key)?.metadata.resourceVersion);
      if (Number.isSafeInteger(revision) && revision > this.#revision) this.#revision = revision;
    });
  }

  /** Call it only once the desired rows are whole. */
  start(): void {
    this.stop();
    this.#standingBy = new AbortController();
    followProxies({
      store: this.#options.store,
      signal: this.#standingBy.signal,
      start: ({ pod, address, signal }): ProxyTask => {
        const sleeper = new Sleeper();
        void this.#attend({ address, signal, sleeper, log: this.#options.log.child({ pod }) });
        return { nudge: () => sleeper.wake() };
      },
    });
  }

  stop(): void {
    this.#standingBy?.abort();
  }

  async #attend(proxy: { address: string; signal: AbortSignal; sleeper: Sleeper; log: Logger }): Promise<void> {
    const { address, signal, sleeper, log } = proxy;
    const { store, controlSecret } = this.#options;
    let client: ControlClient | undefined;
    let failures = 0;
    signal.addEventListener("abort", () => client?.close());
    while (!signal.aborted) {
      try {
        if (!client) {
          client = new ControlClient(address, controlCredentials(store, controlSecret));
          client.onClosed(() => failures === 0 && sleeper.wake());
        }
        const answer = await client.fill({ revision: this.#revision });
        if (answer && "session" in answer) {
          await this.#fill(client, answer, signal);
          log.info("filled an empty proxy that no leader had filled");
          continue;
        }
        failures = 0;
        await sleeper.sleep(answer?.reason === "Busy" ? EMPTY_POLL_MS : FILLED_POLL_MS, signal);
      } catch (error) {
        failures++;
        client?.close();
        client = undefined;
        // The leader warns of a proxy that is out of reach.
        log.debug({ error: describeError(error) }, "cannot offer to fill a proxy");
        await sleeper.sleep(backoffMs(failures, RETRY), signal);
      }
    }
  }

  async #fill(client: ControlClient, opened: Opened, signal: AbortSignal): Promise<void> {
    const { desired, storedRows } = this.#options;
    // If this replica has become the leader meanwhile, its own rows are newer than the stored ones.
    signal.throwIfAborted();
    desired.update(storedRows(), []);
    const session = await Session.begin({ client, desired, opened });
    try {
      while (!session.isComplete) await session.push();
    } finally {
      session.close();
    }
  }
}
