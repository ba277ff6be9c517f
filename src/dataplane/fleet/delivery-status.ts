import type { Collection } from "../../api/kind.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { isFault } from "../../api/status.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { deliveries } from "../../platform/store/delivery.ts";
import { systemClock } from "../../runtime/clock.ts";
import { hostStatus } from "../../sources/hosts/host-status.ts";
import { rowId } from "../plan/rows.ts";
import { Deliveries } from "./deliveries.ts";
import type { Fleet } from "./fleet.ts";
import type { Planner } from "./planner.ts";

interface Options {
  fleet: Fleet;
  planner: Planner;
  /** A host's status has been set, or the host has gone. */
  onHost: (key: string) => void;
}

/**
 * The leader reports what became of each planned object at the proxies. A host's status is set here. For other kinds,
 * the verdict goes into the store, where the kind's controller reads it.
 */
export function reportDeliveries(leader: Leader, { fleet, planner, onHost }: Options): void {
  const { cache, statuses, term } = leader;
  const { store } = cache;
  const { signal } = term;
  const reported = new Set<Collection>();

  const followed = new Deliveries({
    fleet,
    signal,
    clock: systemClock,
    onVerdict({ collection, key, metadata, fault: planningFault }, fault): void {
      const faults = [planningFault, fault].filter(isFault);
      if (collection !== PROXY_HOSTS) {
        reported.add(collection);
        store.put(deliveries(collection), { metadata, faults });
        return;
      }
      const planned = planner.plan.hosts.get(key);
      // A copy whose Ingress or Service has gone is about to be deleted.
      if (!planned) return;
      const isSiteHeld = !fault || (fault.stalled && !fleet.delivery([rowId("sites", key)]));
      statuses.set(PROXY_HOSTS, planned.host, hostStatus(planned.host, planned.resolution, faults, isSiteHeld));
      onHost(key);
    },
  });

  planner.subscribe((planned) => {
    followed.follow(planned);
    for (const { collection, key } of planned.filter(({ metadata }) => !metadata)) {
      if (collection === PROXY_HOSTS) onHost(key);
      else store.delete(deliveries(collection), key);
    }
  }, signal);

  function forgetVerdicts(): void {
    for (const verdicts of reported.values().map(deliveries)) {
      for (const key of store.keys(verdicts)) store.delete(verdicts, key);
    }
  }
  // A later term must not take this term's verdicts for its own. A microtask later, deleting them wakes no controller.
  signal.addEventListener("abort", () => queueMicrotask(forgetVerdicts));
}
