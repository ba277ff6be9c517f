import { CHARON_USERS } from "../../api/charon-user.ts";
import { CONFIG_MAPS } from "../../api/config-map.ts";
import { NAMESPACES } from "../../api/core.ts";
import { DNS_PROVIDERS } from "../../api/dns-provider.ts";
import { ENDPOINT_SLICES } from "../../api/endpoint-slice.ts";
import { KINDS } from "../../api/kinds.ts";
import { NOTIFICATION_CHANNELS } from "../../api/notification-channel.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { describeError } from "../../runtime/errors.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import type { Telemetry } from "../../runtime/telemetry.ts";
import type { Store } from "../store/store.ts";
import { dataOf, type Reason, UNAVAILABLE } from "../store/unavailable.ts";
import { hasStatus } from "./client.ts";
import { type Informer, isExpired } from "./informer.ts";

type Source = Pick<Informer<KubeObject>, "type" | "namespace" | "nextAttempt">;

interface Options extends Telemetry {
  store: Store;
  /** The namespaces whose policies may apply to every host. */
  trustedNamespaces: readonly string[];
  hasListedNamespaces: () => boolean;
}

/** Routing goes on without any of these. Without slices, it dials Services at their cluster addresses. */
const OPTIONAL = new Set([
  ...[UPTIME_MONITORS, NOTIFICATION_CHANNELS, DNS_PROVIDERS, CHARON_USERS, CONFIG_MAPS, ENDPOINT_SLICES].map(
    ({ kind }) => kind,
  ),
  dataOf(CONFIG_MAPS),
]);
/** An error other than a refusal may soon pass, and acting on old monitors would repeat their alerts. */
const OPTIONAL_WAIT_MS = 5_000;

/** Reports what the cache cannot read, and decides whether the operator may go on without it. */
export class Availability {
  readonly #options: Options;

  constructor(options: Options) {
    this.#options = options;
    gauge(options.metrics, {
      name: "charon_cache_unavailable",
      help: "1 for each kind that this replica cannot read, in one watched namespace or in all.",
      read: () =>
        options.store
          .all(UNAVAILABLE)
          .map(
            ({ metadata, reason }): Sample => [{ kind: metadata.name, scope: metadata.namespace ?? "*", reason }, 1],
          ),
    });
  }

  /** Whether something cannot be read that the operator must not go on without. */
  get isBlocked(): boolean {
    return this.#options.store
      .all(UNAVAILABLE)
      .some(({ metadata, reason }) => this.#waitMs(metadata.name, metadata.namespace, reason, 0) === Infinity);
  }

  /** Whether a namespace's objects matter to that namespace alone. */
  isTenant(namespace: string | undefined): boolean {
    return namespace !== undefined && !this.#options.trustedNamespaces.includes(namespace);
  }

  /** Logs an error, unless the last one had the same reason. */
  failed(kind: string, namespace: string | undefined, error: unknown): void {
    const { store, log } = this.#options;
    const metadata = { namespace, name: kind };
    const reason = this.#reasonOf(kind, namespace, error);
    if (reason !== "Error" && store.get(UNAVAILABLE, keyOf(metadata))?.reason === reason) return;
    log.warn({ kind, namespace, reason, error: describeError(error) }, "cannot follow the API server");
    if (!isExpired(error)) store.put(UNAVAILABLE, { metadata, reason });
  }

  recovered(kind: string, namespace: string | undefined): void {
    const { store, log } = this.#options;
    const key = keyOf({ namespace, name: kind });
    if (store.get(UNAVAILABLE, key)) log.info({ kind, namespace }, "following the API server again");
    store.delete(UNAVAILABLE, key);
  }

  /** Whether an error proves that there are no such objects, rather than leaving them unknown. */
  meansEmpty(kind: string, namespace: string | undefined, error: unknown): boolean {
    const reason = this.#reasonOf(kind, namespace, error);
    // Pod addresses that are no longer followed go to other pods, so having none is safer than keeping them.
    if (kind === ENDPOINT_SLICES.kind && reason === "Forbidden") return true;
    return ["CRDMissing", "NamespaceMissing"].includes(reason);
  }

  /**
   * Waits for an informer's work, or until the informer fails in a way that the operator may go on after.
   * `tenantWaitMs` is how long to wait for a tenant's namespace that the operator is forbidden to read.
   */
  async waitFor(source: Source, work: Promise<void>, tenantWaitMs = 0): Promise<void> {
    const started = performance.now();
    const done = work.then(() => "done");
    for (;;) {
      const outcome = await Promise.race([done, source.nextAttempt]);
      if (outcome === "done") return;
      if (outcome === undefined || isExpired(outcome)) continue;
      const { type, namespace } = source;
      const reason = this.#reasonOf(type.kind, namespace, outcome);
      if (performance.now() - started >= this.#waitMs(type.kind, namespace, reason, tenantWaitMs)) return;
    }
  }

  #waitMs(kind: string, namespace: string | undefined, reason: Reason, tenantWaitMs: number): number {
    if (reason === "CRDMissing" || reason === "NamespaceMissing") return 0;
    if (OPTIONAL.has(kind)) return reason === "Forbidden" ? 0 : OPTIONAL_WAIT_MS;
    // Whoever administers a namespace can delete the RoleBinding in it, and must not be able to stop the others.
    return reason === "Forbidden" && this.isTenant(namespace) ? tenantWaitMs : Infinity;
  }

  #reasonOf(kind: string, namespace: string | undefined, error: unknown): Reason {
    const { store, hasListedNamespaces } = this.#options;
    if (hasStatus(error, 404) && KINDS.some((custom) => custom.kind === kind)) return "CRDMissing";
    if (!hasStatus(error, 403)) return "Error";
    if (namespace === undefined || !hasListedNamespaces()) return "Forbidden";
    // A namespace takes its RoleBindings with it, so the API server refuses rather than answer with an empty list.
    const { metadata } = store.get(NAMESPACES, namespace) ?? {};
    return !metadata || metadata.deletionTimestamp ? "NamespaceMissing" : "Forbidden";
  }
}
