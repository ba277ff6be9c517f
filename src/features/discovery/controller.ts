import { NAMESPACES } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { isTerminating } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { discoverIngresses, ingressesIn, publishAddresses } from "./ingresses.ts";
import { keepObjects, orphanedHosts } from "./keep.ts";
import { discoverServices } from "./services.ts";
import type { Notice } from "./wanted.ts";

interface Options {
  services: boolean;
  /** The key of the portal's host, which has our label and never an owner. */
  portalHost: string;
  /** Where clients reach the proxies. */
  addresses: (view: View) => string[] | undefined;
}

const ORPHANED = {
  reason: "Orphaned",
  message: "No Ingress or Service asks for this host any more; delete it, or remove its managed-by label to keep it",
};

/** Keeps what each namespace's Ingresses, and with `services` its annotated Services, ask for. */
export function startDiscovery(leader: Leader, { services, portalHost, addresses }: Options): void {
  /** By namespace, the notices that stand and have had their Event. */
  const told = new Map<string, Set<string>>();

  function tell(namespace: string, notices: Notice[]): void {
    const standing = new Map(
      notices.map((notice) => [`${notice.source.object.metadata.uid} ${notice.message}`, notice]),
    );
    for (const [id, { source, ...finding }] of standing) {
      if (!told.get(namespace)?.has(id)) leader.events.record(source.type, source.object, "Warning", finding);
    }
    if (standing.size > 0) told.set(namespace, new Set(standing.keys()));
    else told.delete(namespace);
  }

  startController(leader, {
    name: "discovery",
    follows: NAMESPACES,
    concurrency: 4,
    async reconcile(namespace, view): Promise<void> {
      // A namespace that is being deleted takes no new objects, and loses the old ones anyway.
      if (isTerminating(namespace, view) || !leader.cache.territory.serves(namespace)) return tell(namespace, []);
      const ingresses = ingressesIn(namespace, view);
      const found = [discoverIngresses(ingresses), ...(services ? [discoverServices(namespace, view)] : [])];
      const wanted = found.flatMap((one) => one.wanted);
      const faults = await keepObjects(wanted, { leader, namespace, view });
      const orphans = orphanedHosts(wanted, namespace, view)
        .filter(({ metadata }) => keyOf(metadata) !== portalHost)
        .map((object) => ({ source: { type: PROXY_HOSTS, object }, ...ORPHANED }));
      tell(namespace, [...found.flatMap((one) => one.notices), ...faults, ...orphans]);
      for (const ingress of ingresses) await publishAddresses(leader, ingress, addresses(view) ?? []);
    },
  });
}
