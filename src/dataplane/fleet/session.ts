import { rowId } from "../plan/rows.ts";
import { BatchQueue } from "./batch-queue.ts";
import type { ControlClient } from "./control-client.ts";
import type { Cause, Desired, Features } from "./desired.ts";
import { heldAtOpening } from "./inventory.ts";
import type { Change, Held, Opened } from "./protocol.ts";

interface Options {
  client: Pick<ControlClient, "apply" | "tables">;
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
  /** A row that the proxy has accepted may be the desired payload itself, which saves an object for each. */
  readonly #held: Map<string, Held>;
  readonly #queue = new BatchQueue();
  readonly #options: Omit<Options, "opened">;
  readonly #unsubscribe: () => void;
  #isComplete: boolean;
  #isPushing = false;
  #oldestSeenAt = Infinity;

  /** Call `close` on the result, or it goes on collecting changes. */
  static async begin(options: Options): Promise<Session> {
    const { client, desired, opened } = options;
    const held = await heldAtOpening(opened, desired, client);
    await desired.prepareFor(new Set(opened.features));
    return new Session(options, held);
  }

  private constructor({ opened, ...options }: Options, held: Map<string, Held>) {
    this.#options = options;
    this.features = new Set(opened.features);
    this.#isComplete = opened.synced;
    this.#held = held;
    const { desired } = options;
    const differing = new Set<string>();
    for (const id of desired.ids()) {
      if (held.get(id)?.hash !== desired.payloadFor(id, this.features)?.hash) differing.add(id);
    }
    for (const id of held.keys()) if (!desired.hashOf(id)) differing.add(id);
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
      if (payload) this.#held.set(id, errors.has(id) ? { hash: payload.hash, error: errors.get(id) } : payload);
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
