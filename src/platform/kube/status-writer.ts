import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import type { Alert } from "../../api/alert.ts";
import type { Collection, Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { keyOf } from "../../api/object.ts";
import { type CommonStatus, type Condition, findCondition } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import { Alarms } from "../../runtime/alarms.ts";
import { describeError } from "../../runtime/errors.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import { topics } from "../store/store.ts";
import type { Cache } from "./cache.ts";
import { hasStatus, type KubeClient } from "./client.ts";
import { unreadable } from "./decoder.ts";
import type { Term } from "./election.ts";
import type { Events } from "./events.ts";
import { stallIfOverdue } from "./missing-references.ts";
import { unreadableStatus } from "./unreadable-status.ts";

interface Options {
  client: KubeClient;
  cache: Cache;
  events: Events;
  term: Term;
  log: Logger;
  /** How long a resource may wait for an object that it names, before it is Stalled. */
  missingReferenceMs: number;
}

interface DesiredStatus {
  collection: Collection<Resource>;
  key: string;
  uid: string | undefined;
  status: CommonStatus;
}

/** The conditions whose transitions make an Event. The others only give the details of Ready. */
const WITH_EVENTS = new Set(["Ready", "Up", "CustomCertificate", "Issued", "Protected"]);

/** The one writer of status. It writes only what differs from what the API server holds, and the newest call wins. */
export class StatusWriter {
  readonly #desired = new Map<string, DesiredStatus>();
  readonly #queue: WorkQueue;
  /** For each resource that waits for a missing object, the time at which that makes it Stalled. */
  readonly #overdue: Alarms;
  readonly #options: Options;

  constructor(options: Options) {
    const { cache, term, log } = options;
    this.#options = options;
    this.#overdue = new Alarms((id) => this.#stallOverdue(id), term.signal);
    this.#queue = new WorkQueue({
      concurrency: 8,
      work: (id) => this.#write(id),
      onError: (error, id) => log.warn({ object: id, error: describeError(error) }, "cannot write status"),
      signal: term.signal,
    });
    const kindsByUnreadable = new Map(KINDS.map((kind) => [unreadable(kind).kind, kind]));
    for (const kind of KINDS) for (const key of cache.store.keys(unreadable(kind))) this.#noteUnreadable(kind, key);
    cache.store.subscribe(({ collection, key }) => {
      const kind = kindsByUnreadable.get(collection.kind);
      if (kind) this.#noteUnreadable(kind, key);
      const id = idOf(collection, key);
      if (this.#desired.has(id)) this.#queue.add(id);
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
      return this.#withDeadline(id, { ...condition, observedGeneration, lastTransitionTime }, before);
    });
    // Through JSON, so that it compares equal to what comes back from the API server.
    const normalized = JSON.parse(
      JSON.stringify({ ...status, observedGeneration, conditions, pendingAlerts: before?.pendingAlerts }),
    ) as S;
    this.#desired.set(id, { collection, key, uid, status: normalized });
    this.#queue.add(id);
  }

  /** Changes an object's outbox, which `set` leaves as it is. */
  editAlerts(collection: Collection<Resource>, key: string, edit: (alerts: Alert[]) => Alert[]): void {
    const { pendingAlerts = [], ...rest } = this.latest(collection, key) ?? {};
    const alerts = edit(pendingAlerts);
    const uid = this.#options.cache.store.get(collection, key)?.metadata.uid;
    this.#desired.set(idOf(collection, key), {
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
    const desired = this.#desired.get(idOf(collection, key));
    return desired && desired.uid === stored?.metadata.uid ? (desired.status as S) : stored?.status;
  }

  #withDeadline(id: string, proposed: Condition, before: CommonStatus | undefined): Condition {
    const { condition, dueAt } = stallIfOverdue(proposed, before, {
      now: Date.now(),
      missingReferenceMs: this.#options.missingReferenceMs,
    });
    if (dueAt) this.#overdue.ringBy(id, dueAt);
    return condition;
  }

  #stallOverdue(id: string): void {
    const desired = this.#desired.get(id);
    if (!desired?.status.conditions) return;
    const conditions = desired.status.conditions.map((condition) => this.#withDeadline(id, condition, desired.status));
    this.#desired.set(id, { ...desired, status: { ...desired.status, conditions } });
    this.#queue.add(id);
  }

  /** Makes sure that an object which cannot be read gets a status, even if no controller sets one. */
  #noteUnreadable(collection: Collection<Resource>, key: string): void {
    const id = idOf(collection, key);
    const failed = this.#options.cache.store.get(unreadable(collection), key);
    if (failed && this.#desired.get(id)?.uid !== failed.metadata.uid) {
      this.#desired.set(id, { collection, key, uid: failed.metadata.uid, status: failed.status ?? {} });
    }
    this.#queue.add(id);
  }

  async #write(id: string): Promise<void> {
    const { client, cache, term } = this.#options;
    const desired = this.#desired.get(id);
    if (!desired) return;
    const { collection, key, uid } = desired;
    const failed = cache.store.get(unreadable(collection), key);
    const inForce = cache.store.get(collection, key);
    const stored = failed ?? inForce;
    if (!stored || stored.metadata.uid !== uid) {
      this.#desired.delete(id);
      return;
    }
    if (failed) desired.status = unreadableStatus({ failed, inForce, status: desired.status, now: Date.now() });
    if (stored.status && isDeepStrictEqual(stored.status, desired.status)) {
      // This keeps one copy in memory instead of two.
      desired.status = stored.status;
      return;
    }
    if (!term.isCurrent()) return;
    // The uid keeps this status off a new object of the same name.
    const patch = [
      { op: "add", path: "/metadata/uid", value: uid },
      { op: "add", path: "/status", value: desired.status },
    ];
    try {
      await cache.settle(collection, client.patch(collection, stored.metadata, patch, "status"));
    } catch (error) {
      if (hasStatus(error, 404)) return;
      throw error;
    }
    this.#recordEvents(desired, stored);
  }

  #recordEvents({ collection, status }: DesiredStatus, before: Resource): void {
    const isStalled = findCondition(status, "Stalled") !== undefined;
    for (const condition of status.conditions ?? []) {
      if (!WITH_EVENTS.has(condition.type) || !differs(condition, findCondition(before.status, condition.type)))
        continue;
      const isBad = condition.status === "False" && (isStalled || !IN_PROGRESS.has(condition.reason));
      this.#options.events.record(collection, before, isBad ? "Warning" : "Normal", condition);
    }
  }
}

/** Reasons that every new object passes through, and that are no cause for a warning. */
const IN_PROGRESS = new Set(["Programming", "CertificatePending", "Issuing"]);

const NO_FIRST_EVENT = new Set([
  "Issued UpToDate",
  "Issued Issuing",
  "CustomCertificate Valid",
  "Ready Running",
  "Protected Enforced",
]);

function differs(condition: Condition, earlier: Condition | undefined): boolean {
  // A condition's first value gets no Event if the Event for Ready implies it.
  if (condition.status === "Unknown" || (!earlier && NO_FIRST_EVENT.has(`${condition.type} ${condition.reason}`)))
    return false;
  return condition.status !== earlier?.status || condition.reason !== earlier.reason;
}

function idOf(collection: Collection, key: string): string {
  return topics.object(collection, key);
}
