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
import { automaticKey, isAutomatic } from "../../sources/certificate/automatic.ts";
import type { PlannedHost } from "../../sources/hosts/resolve.ts";
import { desiredCertificate, desiredMonitor } from "./desired.ts";
import { QuietPeriod } from "./quiet-period.ts";

interface Desired {
  kind: Kind;
  hostKey: string;
  host: ProxyHost | undefined;
  spec: object | undefined;
}

/** Maintains each host's `<name>-auto` Certificate and UptimeMonitor. It is woken with a host's key. */
export function startAutomatic(leader: Leader, planned: (key: string) => PlannedHost | undefined): Controller {
  const { store } = leader.cache;
  const quietPeriod = new QuietPeriod(store, leader.term.signal);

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
      if (isUnavailable(kind, name.namespace, view) || !view.reached(quietPeriod.endFor(hostKey))) return;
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
  // Hosts may have gone while nobody was leader.
  for (const object of [...store.all(CERTIFICATES), ...store.all(UPTIME_MONITORS)].filter(isAutomatic)) {
    const { namespace, name } = object.metadata;
    controller.wake(`${namespace}/${name.replace(/-auto$/, "")}`);
  }
  return controller;
}

/** Whether a parsed spec has every wanted field. An unset field reads as "". */
function holds(actual: unknown, wanted: unknown): boolean {
  if (wanted === undefined) return !actual;
  if (typeof wanted !== "object" || wanted === null || Array.isArray(wanted)) return isDeepStrictEqual(actual, wanted);
  return Object.entries(wanted).every(([field, value]) => holds((actual as Record<string, unknown>)[field], value));
}
