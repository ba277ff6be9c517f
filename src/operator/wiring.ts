import { setImmediate } from "node:timers/promises";
import type { Hono } from "hono";
import { allEntryPoints } from "../api/settings/entry-points.ts";
import { ingressClassesOf } from "../api/settings/operator.ts";
import { reportDeliveries } from "../dataplane/fleet/delivery-status.ts";
import type { Fleet } from "../dataplane/fleet/fleet.ts";
import { ensureHttp3Port } from "../dataplane/fleet/http3-port.ts";
import type { Planner } from "../dataplane/fleet/planner.ts";
import { startAutomatic } from "../features/automatic/controller.ts";
import { startDiscovery } from "../features/discovery/controller.ts";
import { startNotificationChannels } from "../features/notifications/notification-channel-controller.ts";
import { Outbox } from "../features/notifications/outbox.ts";
import { serveInternal } from "../features/portal/internal-server.ts";
import { startAccessLists } from "../features/security/access-list-controller.ts";
import { pushRoutes } from "../features/uptime/push-routes.ts";
import type { Runner } from "../features/uptime/runner.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { reportOverlaps } from "../platform/kube/overlap-reports.ts";
import { reportResourceHealth } from "../platform/kube/resource-health.ts";
import { parseAhead } from "../platform/pki/parse-ahead.ts";
import { secretsOfIngress, slimIngress, WATCHED_INGRESSES } from "../sources/ingress/watched.ts";
import { wireCertificates } from "./certificate-wiring.ts";
import { type Dataplane, wireDataplane } from "./dataplane-wiring.ts";
import type { Install } from "./install.ts";
import { wirePortal } from "./portal-wiring.ts";
import { wireSecurity } from "./security-wiring.ts";
import { wireUptime } from "./uptime-wiring.ts";

/** A new leader's controllers keep the event loop busy as they start, so its first push gets this long a head start. */
const HEAD_START_MS = 2_000;

interface Wiring {
  /** Call it once, when the cache has synced and before the replica stands for election. */
  startPlanning: () => Promise<void>;
  startLeader: (leader: Leader) => void;
}

/** Starts what every replica runs from the beginning, and returns what starts later. Only the wiring knows every part. */
export async function wire(install: Install): Promise<Wiring> {
  const { config, namespace, cache, own, routing, http, dialer, trust } = install;
  const startDataplane = wireDataplane(install);
  const { discovery } = config;
  if (discovery.ingress) {
    const classes = ingressClassesOf(config);
    cache.mirror(WATCHED_INGRESSES, (raw) => slimIngress(raw, classes), { secretsOf: secretsOfIngress });
  }
  parseAhead(cache.store, install.signal);
  const startCertificates = wireCertificates(install);
  const startMonitors = wireUptime(install);
  const security = wireSecurity(install);
  let leading: Hono | undefined;
  let runner: Runner | undefined;
  const push = await serveInternal({
    host: install.bindAddress,
    leading: () => leading,
    leaderAddress: install.leaderAddress,
    emergency: security.routes,
  });
  const startPortal = await wirePortal(install, { push, heartbeats: (key) => runner?.runs.get(key)?.heartbeats });

  /** It yields after each controller that begins by going through every object, so that changes are pushed meanwhile. */
  function* startControllers(leader: Leader, fleet: Fleet, planner: Planner): Generator<void> {
    const automatic = startAutomatic(leader, (key) => planner.plan.hosts.get(key));
    yield;
    reportDeliveries(leader, { fleet, planner, onHost: automatic.wake });
    yield;
    const outbox = new Outbox(leader);
    startAccessLists(leader, namespace);
    ensureHttp3Port(
      leader,
      allEntryPoints(routing).flatMap(({ service }) => service ?? []),
    );
    yield;
    if (discovery.ingress || discovery.services) {
      startDiscovery(leader, {
        ...discovery,
        portalHost: own("portal"),
        settings: routing,
      });
    }
    yield;
    security.start(leader, outbox.announce);
    startCertificates(leader, fleet, outbox.raise);
    yield;
    runner = startMonitors(leader, outbox.raise);
    startNotificationChannels(leader, outbox, { http, dialer, trust: trust.publicAnd([]) });
    startPortal(leader, outbox.announce);
    reportResourceHealth(leader);
    if (config.clusterRole) reportOverlaps(leader, config.clusterRole);
    leading = pushRoutes(cache.store, (key, outcome) => Promise.resolve(runner?.report(key, outcome)));
    leader.term.signal.addEventListener("abort", () => {
      leading = undefined;
      runner = undefined;
    });
    // This comes last, because the work that the controllers finish before a handover sets statuses.
    leader.term.beforeHandover(() => leader.statuses.flush());
  }

  let dataplane: Dataplane | undefined;
  async function lead(leader: Leader): Promise<void> {
    if (!dataplane) throw new Error("a replica must plan before it leads");
    const fleet = await dataplane.lead(leader);
    await fleet?.untilInSync(HEAD_START_MS);
    if (!fleet) return;
    const steps = startControllers(leader, fleet, dataplane.planner);
    while (!leader.term.signal.aborted && !steps.next().done) await setImmediate();
  }

  return {
    async startPlanning(): Promise<void> {
      dataplane = await startDataplane();
    },
    startLeader: (leader) => void lead(leader),
  };
}
