import type { Change } from "./protocol.ts";

/** A proxy takes a fraction of a second for this much, which is about as long as a small edit waits behind a batch. */
export const BATCH_BYTES = 2 ** 21;
/** What a change takes beside its id and its value. */
const FRAMING_BYTES = 64;

/** Each table refers only to those before it. The tables that are not listed come first. */
const REFERRING_TABLES = ["certificates:", "sites:"];
const PUT_STAGES = REFERRING_TABLES.length + 1;
const SITE_DELETIONS = PUT_STAGES;

/** Rows are put before those that refer to them, and deleted after. */
function stageOf({ id, payload }: Change): number {
  const depth = REFERRING_TABLES.findIndex((prefix) => id.startsWith(prefix)) + 1;
  return payload ? depth : 2 * PUT_STAGES - 1 - depth;
}

function bytesOf(changes: Iterable<Change>): number {
  let bytes = 0;
  for (const { id, payload } of changes) bytes += id.length + (payload?.bytes ?? 0) + FRAMING_BYTES;
  return bytes;
}

/** The changes of each stage. */
type Backlog = Map<string, Change>[];

function emptyBacklog(): Backlog {
  return Array.from({ length: 2 * PUT_STAGES }, () => new Map());
}

function hasAny(backlog: Backlog): boolean {
  return backlog.some((stage) => stage.size > 0);
}

/**
 * The changes that one proxy has yet to be sent. Changes that fit in a batch go together in the next one. The others
 * form a backlog, which is cut by bytes in an order that leaves no site without what it refers to. A backlog that has
 * begun to be sent is finished as it was, so that a tenant who keeps rewriting large rows cannot put off its end.
 */
export class BatchQueue {
  readonly #next = new Map<string, Change>();
  #nextBytes = 0;
  #sending = emptyBacklog();
  #waiting = emptyBacklog();
  readonly #limit: number;

  constructor(limit: number = BATCH_BYTES) {
    this.#limit = limit;
  }

  get isEmpty(): boolean {
    return this.#next.size === 0 && !this.#hasBacklog();
  }

  /** Whether part of a backlog has been taken, and part has not. */
  get isMidBacklog(): boolean {
    return hasAny(this.#sending);
  }

  /** Whether some version of a row will be sent, whatever is added or dropped later. */
  willSend(id: string): boolean {
    return this.#sending.some((stage) => stage.has(id));
  }

  /** Adds changes that belong together. They overtake the backlog, unless they touch or need a row that is in it. */
  add(changes: readonly Change[], needs: readonly string[]): void {
    const hasBacklog = this.#hasBacklog();
    const isBacklogged = (id: string): boolean => this.willSend(id) || this.#waiting.some((stage) => stage.has(id));
    const mustWait = hasBacklog && (changes.some(({ id }) => isBacklogged(id)) || needs.some(isBacklogged));
    const replaced = changes.flatMap(({ id }) => this.#next.get(id) ?? []);
    if (mustWait || this.#nextBytes - bytesOf(replaced) + bytesOf(changes) > this.#limit) {
      // What was to go together with a replaced change must not go ahead without it.
      const early = replaced.length > 0 ? [...this.#next.values()] : [];
      for (const change of [...early, ...changes]) this.#defer(change);
      return;
    }
    for (const change of changes) {
      // The version of a backlogged site that the proxy holds may still refer to a row that is deleted here.
      if (hasBacklog && stageOf(change) > SITE_DELETIONS) {
        this.#defer(change);
      } else {
        this.drop(change.id);
        this.#next.set(change.id, change);
        this.#nextBytes += bytesOf([change]);
      }
    }
  }

  /** Forgets the change of a row, unless it is in the backlog that is being sent. */
  drop(id: string): void {
    const change = this.#next.get(id);
    if (change) this.#nextBytes -= bytesOf([change]);
    this.#next.delete(id);
    for (const stage of this.#waiting) stage.delete(id);
  }

  /** The next batch. It has at least one row of the backlog, however large, so that the backlog always moves. */
  take(): Change[] {
    const batch = [...this.#next.values()];
    const overtaking = batch.length;
    let bytes = this.#nextBytes;
    this.#next.clear();
    this.#nextBytes = 0;
    if (!this.isMidBacklog) [this.#sending, this.#waiting] = [this.#waiting, this.#sending];
    for (const stage of this.#sending) {
      for (const change of stage.values()) {
        bytes += bytesOf([change]);
        if (bytes > this.#limit && batch.length > overtaking) return batch;
        batch.push(change);
        stage.delete(change.id);
      }
    }
    return batch;
  }

  #hasBacklog(): boolean {
    return hasAny(this.#sending) || hasAny(this.#waiting);
  }

  #defer(change: Change): void {
    this.drop(change.id);
    this.#waiting[stageOf(change)]?.set(change.id, change);
  }
}
