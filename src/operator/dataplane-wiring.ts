import { ensureControlSecret } from "../dataplane/fleet/control-secret.ts";
import { Desired } from "../dataplane/fleet/desired.ts";
import { Fleet } from "../dataplane/fleet/fleet.ts";
import { Planner } from "../dataplane/fleet/planner.ts";
import { PROXY_PODS, slimPod } from "../dataplane/fleet/proxy-pods.ts";
import { Refills } from "../dataplane/fleet/refills.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { wireCrowdSec } from "./crowdsec-wiring.ts";
import type { Install } from "./install.ts";

/** What one replica keeps for the proxies, whether or not it leads. */
export interface Dataplane {
  planner: Planner;
  /** Pushes the rows that are planned already, for one term. */
  lead(leader: Leader): Fleet;
}

/** Call it before the cache syncs, and call the result once it has. */
export function wireDataplane(install: Install): () => Dataplane {
  const { config, namespace, cache, own, routing, log, metrics, signal } = install;
  const { store } = cache;
  const controlSecret = own("control");
  cache.mirror(PROXY_PODS, slimPod, { selection: { namespace, labelSelector: config.proxy.selector } });
  void cache.secrets.claim([controlSecret]);
  const crowdSec = wireCrowdSec(install);
  const desired = new Desired();
  const refills = new Refills({ store, desired, controlSecret, storedRows: crowdSec.storedRows, log });

  return () => {
    const planner = new Planner({ store, settings: routing, desired, log, metrics, signal });
    refills.start();

    function lead(leader: Leader): Fleet {
      refills.stop();
      ensureControlSecret(leader, controlSecret);
      const fleet = new Fleet(leader, desired, controlSecret);
      // The first push deletes whatever is not desired, so the bans and the plan must be whole before it.
      crowdSec.start(leader, fleet);
      planner.refresh();
      fleet.start();
      leader.term.signal.addEventListener("abort", () => refills.start());
      return fleet;
    }
    return { planner, lead };
  };
}
