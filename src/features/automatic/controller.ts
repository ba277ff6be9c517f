import { isDeepStrictEqual } from "node:util";
import { CERTIFICATES } from "../../api/certificate.ts";
import { type Kind, MANAGED, type Resource } from "../../api/kind.ts";
import { isOwnerless, nameOf, ownerReference } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { type Controller, type Leader, startController } from "../../platform/kube/controller.ts";
import { isTerminating } from "../../platform/store/references.ts";
import { isUnavailable } from "../../platform/store/unavailable.ts";
import type { View } from "../../platform/store/view.ts";
import { Debouncer } from "../../runtime/debouncer.ts";
import { automaticKey, isAutomatic } from "../../sources/certificate/automatic.ts";
import type { PlannedHost } from "../../sources/hosts/resolve.ts";
import { desiredCertificate, desiredMonitor } from "./desired.ts";

interface Desired {
  kind: Kind;
  hostKey: string;
  host: ProxyHost | undefined;
  spec: object | undefined;
}

/**
 * A host's own Certificate or monitor often follows it in the same `kubectl apply`. So nothing automatic is made for a
 * new or edited host until its namespace's hosts have been left alone for a moment.
 */
const QUIET_PERIOD = { quietMs: 1_000, longestMs: 20_000 };

/** Maintains each host's `<name>-auto` Certificate and UptimeMonitor. It is woken with a host's key. */
export function startAutomatic(leader: Leader, planned: (key: string) => PlannedHost | undefined): Controller {
  const { store } = leader.cache;
  const { signal } = leader.term;
  /** The hosts that lack an object, and wait for the end of the quiet period. */
  const waiting = new Set<string>();
  const release = (hostKey: string): void => {
    if (waiting.delete(hostKey)) controller.wake(hostKey);
  };
  const edited = new Debouncer({ ...QUIET_PERIOD, release, signal });
  store.subscribe(({ collection, key, statusOnly }) => {
    if (collection === PROXY_HOSTS && !statusOnly) edited.add(nameOf(key).namespace ?? "", key);
  }, signal);

  async function ensure({ kind, hostKey, host, spec }: Desired, view: View): Promise<void> {
    const { client, cache } = leader;
    const name = nameOf(automaticKey(hostKey));
    const existing = view.get(kind, automaticKey(hostKey));
    if (existing && !isAutomatic(existing)) return;
    if (!host || !spec) {
      // A restore may bring back an object, without its owner, before it brings back the host.
      if (!existing || (!host && isOwnerless(existing))) return;
      await client.delete(kind, name, { preconditions: { uid: existing.metadata.uid } });
      return;
    }
    const ownerReferences = [ownerReference(PROXY_HOSTS, host.metadata)];
    if (!existing) {
      if (isUnavailable(kind, name.namespace, view)) return;
      if (edited.isHolding(name.namespace ?? "", hostKey)) {
        waiting.add(hostKey);
        return;
      }
      const object: Resource = { metadata: { ...name, labels: MANAGED, ownerReferences }, spec };
      await cache.settle(kind, client.create(kind, object));
    } else if (!holds(existing.spec, spec) || !isDeepStrictEqual(existing.metadata.ownerReferences, ownerReferences)) {
      const fields = Object.entries(spec).map(([field, value]) => [field, value ?? null]);
      await cache.settle(
        kind,
        client.patch(kind, name, { metadata: { ownerReferences }, spec: Object.fromEntries(fields) }),
      );
    }
  }

  const controller = startController(leader, {
    name: "automatic",
    concurrency: 4,
    async reconcile(hostKey, view): Promise<void> {
      if (isTerminating(nameOf(hostKey).namespace, view)) return;
      const plan = planned(hostKey);
      const { host } = plan ?? {};
      // Such a host cannot be read whole, or its source cannot. What it asks for is unknown, so its objects stay.
      if (host ? host.incomplete : store.get(PROXY_HOSTS, hostKey)) return;
      await ensure({ kind: CERTIFICATES, hostKey, host, spec: plan && desiredCertificate(plan) }, view);
      await ensure({ kind: UPTIME_MONITORS, hostKey, host, spec: plan && desiredMonitor(plan, view) }, view);
    },
    isFinished: (hostKey) => !planned(hostKey),
  });
  // Hosts may have gone while nobody was leader. The others are woken when their status is set.
  for (const object of [...store.all(CERTIFICATES), ...store.all(UPTIME_MONITORS)].filter(isAutomatic)) {
    const { namespace, name } = object.metadata;
    const hostKey = `${namespace}/${name.replace(/-auto$/, "")}`;
    if (!planned(hostKey)) controller.wake(hostKey);
  }
  return controller;
}

/** Whether a parsed spec has every wanted field. An unset field reads as "". */
function holds(actual: unknown, wanted: unknown): boolean {
  if (wanted === undefined) return !actual;
  if (typeof wanted !== "object" || wanted === null || Array.isArray(wanted)) return isDeepStrictEqual(actual, wanted);
  return Object.entries(wanted).every(([field, value]) => holds((actual as Record<string, unknown>)[field], value));
}
