import { rowId } from "../plan/rows.ts";
import { BatchQueue } from "./batch-queue.ts";
import type { ControlClient } from "./control-client.ts";
import type { Cause, Desired, Features } from "./desired.ts";
import type { Change, Held, Opened } from "./protocol.ts";

interface Options {
  client: Pick<ControlClient, "apply">;
  desired: Desired;
  opened: Opened;
  /** There is something new to push. */
  onWork?: () => void;
}

export interface Pushed {
  /** From seeing the oldest change that was waiting, to the acknowledgement. */
  seconds: number;
  /** The batch made the proxy complete, or began or ended a refusal, so rows beside its own are affected. */
  affectsOthers: boolean;
}

/** A row that was sent and not acknowledged. The proxy may hold either version, so it matches no desired one. */
const UNACKNOWLEDGED: Held = { hash: "" };

/** What one proxy holds during one session, and the pushes that bring it to the desired rows. */
export class Session {
  readonly features: Features;
  readonly #held = new Map<string, Held>();
  readonly #queue = new BatchQueue();
  readonly #options: Omit<Options, "opened">;
  readonly #unsubscribe: () => void;
  #isComplete: boolean;
  #isPushing = false;
  #oldestSeenAt = Infinity;

  /** Call `close` on the result, or it goes on collecting changes. */
  static async begin(options: Options): Promise<Session> {
    await options.desired.prepareFor(new Set(options.opened.features));
    return new Session(options);
  }

  private constructor({ opened, ...options }: Options) {
    this.#options = options;
    this.features = new Set(opened.features);
    this.#isComplete = opened.synced;
    for (const [table, rows] of Object.entries(opened.tables)) {
      for (const key of Object.keys(rows)) this.#held.set(rowId(table, key), rows[key] ?? UNACKNOWLEDGED);
    }
    const { desired } = options;
    const differing = new Set<string>();
    for (const id of desired.ids()) if (!this.holds(id)) differing.add(id);
    for (const id of this.#held.keys()) if (!desired.hashOf(id)) differing.add(id);
    this.#enqueue(differing, { seenAt: performance.now(), needs: [] });
    this.#unsubscribe = desired.subscribe((ids, cause) => this.#enqueue(new Set(ids), cause));
  }

  /** Whether the proxy has had a whole first sync, from any operator. Until then it serves nothing. */
  get isComplete(): boolean {
    return this.#isComplete;
  }

  get hasWork(): boolean {
    return !this.#isComplete || this.#isPushing || !this.#queue.isEmpty;
  }

  get hasRefusals(): boolean {
    return this.#held.values().some(({ error }) => error);
  }

  /** Whether the proxy has acknowledged the row as it is desired now. This can still be asked after `close`. */
  holds(id: string): boolean {
    const desired = this.#options.desired.payloadFor(id, this.features);
    return this.#held.get(id)?.hash === desired?.hash && !this.#queue.willSend(id);
  }

  refusalOf(id: string): string | undefined {
    return this.#held.get(id)?.error;
  }

  /** Sends one batch. If it throws, the session is of no more use. */
  async push(): Promise<Pushed> {
    const changes = this.#queue.take();
    const isLast = !this.#queue.isMidBacklog;
    const seenAt = Math.min(this.#oldestSeenAt, performance.now());
    if (this.#queue.isEmpty) this.#oldestSeenAt = Infinity;
    const hadRefusal = changes.some(({ id }) => this.refusalOf(id));
    for (const { id } of changes) this.#held.set(id, UNACKNOWLEDGED);

    this.#isPushing = true;
    const refusals = await this.#options.client.apply(changes, isLast);
    this.#isPushing = false;
    const errors = new Map(refusals.map(({ table, key, error }) => [rowId(table, key), error]));
    for (const { id, payload } of changes) {
      if (payload) this.#held.set(id, { hash: payload.hash, error: errors.get(id) });
      else this.#held.delete(id);
    }
    const affectsOthers = (isLast && !this.#isComplete) || hadRefusal || errors.size > 0;
    this.#isComplete ||= isLast;
    return { seconds: (performance.now() - seenAt) / 1_000, affectsOthers };
  }

  close(): void {
    this.#unsubscribe();
  }

  #enqueue(ids: ReadonlySet<string>, { seenAt, needs }: Cause): void {
    const { desired, onWork } = this.#options;
    if (this.#queue.isEmpty) this.#oldestSeenAt = Infinity;
    const changes: Change[] = [];
    for (const id of ids) {
      if (this.holds(id)) this.#queue.drop(id);
      else changes.push({ id, payload: desired.payloadFor(id, this.features) });
    }
    if (changes.length === 0) return;
    this.#queue.add(changes, needs);
    this.#oldestSeenAt = Math.min(this.#oldestSeenAt, seenAt);
    onWork?.();
  }
}
