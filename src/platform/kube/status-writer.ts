import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import type { Alert } from "../../api/alert.ts";
import type { Collection, Resource } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { type CommonStatus, type Condition, findCondition } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import { Alarms } from "../../runtime/alarms.ts";
import { describeError } from "../../runtime/errors.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import { topics } from "../store/store.ts";
import type { Cache } from "./cache.ts";
import { hasStatus, type KubeClient } from "./client.ts";
import type { Term } from "./election.ts";
import type { Events } from "./events.ts";
import { stallIfOverdue } from "./missing-references.ts";

interface Options {
  client: KubeClient;
  cache: Cache;
  events: Events;
  term: Term;
  log: Logger;
  /** How long a resource may wait for an object that it names, before it is Stalled. */
  patienceMs: number;
}

interface Wish {
  collection: Collection<Resource>;
  key: string;
  uid: string | undefined;
  status: CommonStatus;
}

/** Conditions whose transitions make an Event. The others only spell out Ready. */
const ANNOUNCED = new Set(["Ready", "Up", "CustomCertificate", "Issued", "Protected"]);

/** The one writer of status. It writes only what differs from what the API server holds, and the newest wish wins. */
export class StatusWriter {
  readonly #wishes = new Map<string, Wish>();
  readonly #queue: WorkQueue;
  /** For each resource that waits for a missing object, the time at which that makes it Stalled. */
  readonly #overdue: Alarms;
  readonly #options: Options;

  constructor(options: Options) {
    const { cache, term, log } = options;
    this.#options = options;
    this.#overdue = new Alarms((id) => this.#reconsider(id), term.signal);
    this.#queue = new WorkQueue({
      concurrency: 8,
      work: (id) => this.#write(id),
      onError: (error, id) => log.warn({ object: id, error: describeError(error) }, "cannot write status"),
      signal: term.signal,
    });
    cache.store.subscribe(({ collection, key }) => {
      const id = idOf(collection, key);
      if (this.#wishes.has(id)) this.#queue.add(id);
    }, term.signal);
  }

  /** `resource` is the version that the status was worked out from. */
  set<S extends CommonStatus>(collection: Collection<Resource<unknown, S>>, resource: Resource, status: S): void {
    const { uid, generation: observedGeneration } = resource.metadata;
    const key = keyOf(resource.metadata);
    const id = idOf(collection, key);
    const before = this.latest(collection, key);
    const conditions = status.conditions?.map((condition) => {
      const earlier = findCondition(before, condition.type);
      const unchanged = earlier?.status === condition.status;
      const lastTransitionTime = unchanged ? earlier.lastTransitionTime : isoTime(Date.now());
      return this.#timed(id, { ...condition, observedGeneration, lastTransitionTime }, before);
    });
    // Through JSON, so that it compares equal to what comes back from the API server.
    const wished = JSON.parse(
      JSON.stringify({ ...status, observedGeneration, conditions, pendingAlerts: before?.pendingAlerts }),
    ) as S;
    this.#wishes.set(id, { collection, key, uid, status: wished });
    this.#queue.add(id);
  }

  /** Changes an object's outbox, which `set` leaves as it is. */
  editAlerts(collection: Collection<Resource>, key: string, edit: (alerts: Alert[]) => Alert[]): void {
    const { pendingAlerts = [], ...rest } = this.latest(collection, key) ?? {};
    const alerts = edit(pendingAlerts);
    const uid = this.#options.cache.store.get(collection, key)?.metadata.uid;
    this.#wishes.set(idOf(collection, key), {
      collection,
      key,
      uid,
      status: alerts.length > 0 ? { ...rest, pendingAlerts: alerts } : rest,
    });
    this.#queue.add(idOf(collection, key));
  }

  /** Resolves when nothing is left to write, failures aside. */
  flush(): Promise<void> {
    return this.#queue.drained();
  }

  /** The status as last set, whether or not it has been written yet. */
  latest<S extends CommonStatus>(collection: Collection<Resource<unknown, S>>, key: string): S | undefined {
    const stored = this.#options.cache.store.get(collection, key);
    const wish = this.#wishes.get(idOf(collection, key));
    return wish && wish.uid === stored?.metadata.uid ? (wish.status as S) : stored?.status;
  }

  #timed(id: string, proposed: Condition, before: CommonStatus | undefined): Condition {
    const { condition, dueAt } = stallIfOverdue(proposed, before, {
      now: Date.now(),
      patienceMs: this.#options.patienceMs,
    });
    if (dueAt) this.#overdue.ringBy(id, dueAt);
    return condition;
  }

  #reconsider(id: string): void {
    const wish = this.#wishes.get(id);
    if (!wish?.status.conditions) return;
    const conditions = wish.status.conditions.map((condition) => this.#timed(id, condition, wish.status));
    this.#wishes.set(id, { ...wish, status: { ...wish.status, conditions } });
    this.#queue.add(id);
  }

  async #write(id: string): Promise<void> {
    const { client, cache, term } = this.#options;
    const wish = this.#wishes.get(id);
    if (!wish) return;
    const stored = cache.store.get(wish.collection, wish.key);
    if (!stored || stored.metadata.uid !== wish.uid) {
      this.#wishes.delete(id);
      return;
    }
    if (stored.status && isDeepStrictEqual(stored.status, wish.status)) {
      // One copy in memory, not two.
      wish.status = stored.status;
      return;
    }
    if (!term.isCurrent()) return;
    // The uid keeps this status off a new object of the same name.
    const patch = [
      { op: "add", path: "/metadata/uid", value: wish.uid },
      { op: "add", path: "/status", value: wish.status },
    ];
    try {
      await cache.settle(wish.collection, client.patch(wish.collection, stored.metadata, patch, "status"));
    } catch (error) {
      if (hasStatus(error, 404)) return;
      throw error;
    }
    this.#announce(wish, stored);
  }

  #announce({ collection, status }: Wish, before: Resource): void {
    const isStalled = findCondition(status, "Stalled") !== undefined;
    for (const condition of status.conditions ?? []) {
      if (!ANNOUNCED.has(condition.type) || !differs(condition, findCondition(before.status, condition.type))) continue;
      const isBad = condition.status === "False" && (isStalled || !IN_PROGRESS.has(condition.reason));
      this.#options.events.record(collection, before, isBad ? "Warning" : "Normal", condition);
    }
  }
}

/** Reasons that every new object passes through, and that are no cause for a warning. */
const IN_PROGRESS = new Set(["Programming", "CertificatePending", "Issuing"]);

const QUIET_AT_FIRST = new Set([
  "Issued UpToDate",
  "Issued Issuing",
  "CustomCertificate Valid",
  "Ready Running",
  "Protected Enforced",
]);

function differs(condition: Condition, earlier: Condition | undefined): boolean {
  // What goes without saying beside Ready gets no Event of its own.
  if (condition.status === "Unknown" || (!earlier && QUIET_AT_FIRST.has(`${condition.type} ${condition.reason}`)))
    return false;
  return condition.status !== earlier?.status || condition.reason !== earlier.reason;
}

function idOf(collection: Collection, key: string): string {
  return topics.object(collection, key);
}
