import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../model/site.ts";
import { type Leader, reconcileTime } from "../../platform/kube/controller.ts";
import { deliveries } from "../../platform/store/delivery.ts";
import { hostStatus } from "../../sources/hosts/host-status.ts";
import type { PlannedHost } from "../../sources/hosts/resolve.ts";
import { Plan } from "../plan/plan.ts";
import { rowId } from "../plan/rows.ts";
import { Deliveries } from "./deliveries.ts";
import type { Fleet } from "./fleet.ts";

interface Options {
  fleet: Fleet;
  settings: RoutingSettings;
  /** A host's status has been set, or the host has gone. */
  onHost: (key: string) => void;
}

/** The one way through: cache, resolve, render, push, status. Returns each host as it was last resolved. */
export function startPipeline(leader: Leader, { fleet, settings, onHost }: Options): ReadonlyMap<string, PlannedHost> {
  const { cache, statuses, term } = leader;
  const { store } = cache;
  const { signal } = term;
  const time = reconcileTime(leader);
  let staleSince: number | undefined;

  const plan = new Plan({
    store,
    settings,
    signal,
    onStale(): void {
      if (staleSince !== undefined) return;
      staleSince = performance.now();
      // After the rest of the events that came in the same read, and before anything else.
      queueMicrotask(refresh);
    },
  });

  const followed = new Deliveries({
    fleet,
    store,
    signal,
    onVerdict(collection, { metadata }, fault): void {
      const { name, namespace, uid, generation } = metadata;
      const faults = fault ? [fault] : [];
      const planned = collection === PROXY_HOSTS && plan.hosts.get(keyOf(metadata));
      if (!planned) {
        store.put(deliveries(collection), { metadata: { name, namespace, uid, generation }, faults });
        return;
      }
      const isSiteHeld = !fault || (fault.stalled && !fleet.delivery([rowId("sites", keyOf(metadata))]));
      statuses.set(PROXY_HOSTS, planned.host, hostStatus(planned.host, planned.resolution, faults, isSiteHeld));
      onHost(keyOf(metadata));
    },
  });

  function refresh(): void {
    const stop = time.startTimer({ controller: "routing" });
    const { put, removed, recomputed } = plan.refresh();
    fleet.update(put, removed, staleSince);
    staleSince = undefined;
    followed.follow(recomputed);
    for (const { collection, key } of recomputed.filter((item) => !store.get(item.collection, item.key))) {
      if (collection === PROXY_HOSTS) onHost(key);
      else store.delete(deliveries(collection), key);
    }
    stop();
  }

  refresh();
  fleet.start();
  return plan.hosts;
}
