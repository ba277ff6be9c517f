import { ENDPOINT_SLICES, packSlice, SERVICE_NAME_LABEL } from "../api/endpoint-slice.ts";
import { ensureControlSecret } from "../dataplane/fleet/control-secret.ts";
import { Desired } from "../dataplane/fleet/desired.ts";
import { Fleet } from "../dataplane/fleet/fleet.ts";
import { Planner } from "../dataplane/fleet/planner.ts";
import { PROXY_PODS, slimPod } from "../dataplane/fleet/proxy-pods.ts";
import { Refills } from "../dataplane/fleet/refills.ts";
import type { Leader } from "../platform/kube/controller.ts";
import type { Term } from "../platform/kube/election.ts";
import { wireCrowdSec } from "./crowdsec-wiring.ts";
import type { Install } from "./install.ts";

/** What one replica keeps for the proxies, whether or not it leads. */
export interface Dataplane {
  planner: Planner;
  /** Pushes the rows that are planned already, for one term. It gives no fleet if the term ends before that begins. */
  lead(leader: Leader): Promise<Fleet | undefined>;
}

/** Call it before the cache syncs, and call the result once it has. */
export function wireDataplane(install: Install): () => Promise<Dataplane> {
  const { config, namespace, cache, own, routing, log, metrics, signal } = install;
  const { store } = cache;
  const controlSecret = own("control");
  cache.mirror(PROXY_PODS, slimPod, { selection: { namespace, labelSelector: config.proxy.selector } });
  cache.mirror(ENDPOINT_SLICES, (slice) => packSlice(slice, routing.proxyService), {
    selection: { labelSelector: SERVICE_NAME_LABEL },
  });
  void cache.secrets.claim([controlSecret]);
  const crowdSec = wireCrowdSec(install);
  const desired = new Desired();
  const refills = new Refills({ store, desired, controlSecret, storedRows: crowdSec.storedRows, log });

  return async () => {
    let leading: Term | undefined;
    const isLeading = (): boolean => leading?.isCurrent() ?? false;
    const planner = new Planner({ store, settings: routing, desired, isLeading, log, metrics, signal });
    await planner.untilCurrent();
    refills.start();

    async function lead(leader: Leader): Promise<Fleet | undefined> {
      const { term } = leader;
      // The first push deletes whatever is not desired, so the plan and the bans must be current before it.
      await planner.untilCurrent();
      if (term.signal.aborted) return undefined;
      leading = term;
      refills.stop();
      ensureControlSecret(leader, controlSecret);
      const fleet = new Fleet(leader, desired, controlSecret);
      crowdSec.start(leader, fleet);
      fleet.start();
      term.signal.addEventListener("abort", () => refills.start());
      return fleet;
    }
    return { planner, lead };
  };
}
