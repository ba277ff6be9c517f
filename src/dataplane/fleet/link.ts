import type { Logger } from "pino";
import type { Term } from "../../platform/kube/election.ts";
import { backoffMs } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { rowId } from "../plan/rows.ts";
import { ControlClient, type ControlCredentials, type Held } from "./control-client.ts";
import type { Desired } from "./desired.ts";

export interface LinkOptions {
  address: string;
  desired: Desired;
  credentials: () => ControlCredentials;
  /** What is known of the proxy has changed. `wholly`: for any entry, not only those just pushed. */
  onNews: (wholly: boolean) => void;
  /** A batch was acknowledged, this long after its oldest change was seen. */
  onPushed: (seconds: number) => void;
  term: Term;
  log: Logger;
}

/** For a proxy that vanishes in silence. One that closes its connection is asked at once. */
const HEARTBEAT_MS = 10_000;
const RETRY = { baseMs: 50, maxMs: 1_000 };

/** Keeps one proxy at the desired state. Each has its own, so a slow or dead proxy holds up no other. */
export class Link {
  /** What the proxy last reported or acknowledged. It stays while the proxy is out of reach. */
  held = new Map<string, Held>();
  /** False while a proxy that we have reached waits for its first sync. */
  filled = true;
  /** Whether the first attempt to reach it is over. */
  tried = false;
  /** Until it has been reached, it may hold anything. */
  reached = false;
  readonly #options: LinkOptions;
  readonly #dirty = new Set<string>();
  #dirtySince = Infinity;
  #client: ControlClient | undefined;
  #failures = 0;
  #busy = false;
  #stopped = false;
  #wake: (() => void) | undefined;

  constructor(options: LinkOptions) {
    this.#options = options;
    void this.#run();
  }

  get inSync(): boolean {
    return this.tried && this.#failures === 0 && this.filled && !this.#busy && this.#dirty.size === 0;
  }

  /** A lone change goes at once; those that come during a push form the next batch. */
  offer(ids: readonly string[], seenAt: number): void {
    if (ids.length === 0) return;
    for (const id of ids) this.#dirty.add(id);
    this.#dirtySince = Math.min(this.#dirtySince, seenAt);
    if (this.#failures === 0) this.#wake?.();
  }

  /** Checks on the proxy now rather than at the next heartbeat. */
  nudge(): void {
    this.#wake?.();
  }

  stop(): void {
    this.#stopped = true;
    this.#client?.close();
    this.#wake?.();
  }

  async #run(): Promise<void> {
    const { term, log, onNews } = this.#options;
    while (!this.#stopped && !term.signal.aborted) {
      try {
        await this.#step();
      } catch (error) {
        this.#client?.close();
        this.#client = undefined;
        // A starting proxy refuses a few times, which is not worth a line.
        if (++this.#failures % 30 === 8) log.warn({ error: describeError(error) }, "cannot reach a proxy");
        if (!this.tried) onNews(true);
        this.tried = true;
        await this.#sleep(backoffMs(this.#failures, RETRY));
      }
    }
  }

  async #step(): Promise<void> {
    if (!this.#options.term.isCurrent()) throw new Error("the Lease has run out");
    const client = this.#client;
    if (!client) return this.#open();
    if (this.#hasWork()) await this.#push(client);
    // Not on opening: a proxy that opens sessions but fails every push must be backed off from, and logged.
    this.#failures = 0;
    if (this.#hasWork()) return;
    await this.#sleep(HEARTBEAT_MS);
    if (!this.#hasWork()) await client.confirm();
  }

  #hasWork(): boolean {
    return this.#dirty.size > 0 || !this.filled;
  }

  async #open(): Promise<void> {
    const { address, credentials, desired, onNews } = this.#options;
    const client = new ControlClient(address, credentials());
    this.#client = client;
    client.onClosed(() => this.#client === client && this.nudge());
    const { synced, tables } = await client.open();
    const rows = Object.entries(tables).flatMap(([table, keys]) =>
      Object.entries(keys).map(([key, held]) => [rowId(table, key), held] as const),
    );
    this.held = new Map(rows);
    this.filled = synced;
    this.reached = true;
    this.tried = true;
    for (const id of [...desired.ids(), ...this.held.keys()]) this.#dirty.add(id);
    onNews(true);
  }

  async #push(client: ControlClient): Promise<void> {
    const { desired, onNews, onPushed } = this.#options;
    const batch = [...this.#dirty]
      .map((id) => ({ id, hash: desired.hashOf(id) }))
      .filter(({ id, hash }) => this.held.get(id)?.hash !== hash);
    const since = Math.min(this.#dirtySince, performance.now());
    this.#dirty.clear();
    this.#dirtySince = Infinity;
    if (batch.length === 0 && this.filled) return;

    this.#busy = true;
    const errors = await client.apply(batch.map(({ id }) => desired.changeOf(id))).finally(() => {
      this.#busy = false;
    });
    const refused = new Map(errors.map(({ table, key, error }) => [rowId(table, key), error]));
    const wholly = !this.filled || refused.size > 0 || batch.some(({ id }) => this.held.get(id)?.error);
    for (const { id, hash } of batch) {
      if (hash) this.held.set(id, { hash, error: refused.get(id) });
      else this.held.delete(id);
    }
    this.filled = true;
    onPushed((performance.now() - since) / 1_000);
    onNews(wholly);
  }

  async #sleep(ms: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, this.#stopped ? 0 : ms);
    this.#wake = resolve;
    await promise;
    clearTimeout(timer);
  }
}
