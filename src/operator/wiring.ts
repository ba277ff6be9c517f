import type { Hono } from "hono";
import { ensureControlSecret } from "../dataplane/fleet/control-secret.ts";
import { Fleet } from "../dataplane/fleet/fleet.ts";
import { ensureHttp3Port } from "../dataplane/fleet/http3-port.ts";
import { startPipeline } from "../dataplane/fleet/pipeline.ts";
import { PROXY_PODS, slimPod } from "../dataplane/fleet/proxy-pods.ts";
import { startAutomatic } from "../features/automatic/controller.ts";
import { startDiscovery } from "../features/discovery/controller.ts";
import { startNotifications } from "../features/notifications/notification-channel-controller.ts";
import { Outbox } from "../features/notifications/outbox.ts";
import { serveInternal } from "../features/portal/internal-server.ts";
import { startAccessLists } from "../features/security/access-list-controller.ts";
import { pushRoutes } from "../features/uptime/push-routes.ts";
import type { Runner } from "../features/uptime/runner.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { reportOverlaps } from "../platform/kube/overlap-reports.ts";
import { reportResourceHealth } from "../platform/kube/resource-health.ts";
import { parseAhead } from "../platform/pki/parse-ahead.ts";
import { proxyAddresses } from "../sources/hosts/resolve.ts";
import { secretsOfIngress, slimIngress, WATCHED_INGRESSES } from "../sources/ingress/watched.ts";
import { wireCertificates } from "./certificate-wiring.ts";
import { wireCrowdSec } from "./crowdsec-wiring.ts";
import type { Install } from "./install.ts";
import { wirePortal } from "./portal-wiring.ts";
import { wireSecurity } from "./security-wiring.ts";
import { wireUptime } from "./uptime-wiring.ts";

/** Starts what every replica runs, and returns what a leader starts. Only the wiring knows every part. */
export async function wire(install: Install): Promise<(leader: Leader) => void> {
  const { config, namespace, cache, own, routing, http, dialer, trust } = install;
  const controlSecret = own("control");
  cache.mirror(PROXY_PODS, slimPod, { selection: { namespace, labelSelector: config.proxy.selector } });
  const { discovery } = config;
  if (discovery.ingress) {
    cache.mirror(WATCHED_INGRESSES, (raw) => slimIngress(raw, discovery.ingressClass), { secretsOf: secretsOfIngress });
  }
  void cache.secrets.claim([controlSecret]);
  parseAhead(cache.store, install.signal);
  const startCertificates = wireCertificates(install);
  const startMonitors = wireUptime(install);
  const startCrowdSec = wireCrowdSec(install);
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

  return (leader) => {
    ensureControlSecret(leader, controlSecret);
    const fleet = new Fleet(leader, controlSecret);
    startCrowdSec(leader, fleet);
    const automatic = startAutomatic(leader, (key) => hosts.get(key));
    const hosts = startPipeline(leader, { fleet, settings: routing, onHost: automatic.wake });
    const outbox = new Outbox(leader);
    startAccessLists(leader, namespace);
    ensureHttp3Port(leader, own("proxy"));
    if (discovery.ingress || discovery.services) {
      startDiscovery(leader, {
        ...discovery,
        portalHost: own("portal"),
        addresses: (view) => proxyAddresses(view, routing),
      });
    }
    security.start(leader, outbox.announce);
    startCertificates(leader, fleet, outbox.raise);
    runner = startMonitors(leader, outbox.raise);
    startNotifications(leader, outbox, { http, dialer, trust: trust.publicAnd([]) });
    startPortal(leader, outbox.announce);
    reportResourceHealth(leader);
    if (config.clusterRole) reportOverlaps(leader, config.clusterRole);
    leading = pushRoutes(cache.store, (key, outcome) => Promise.resolve(runner?.report(key, outcome)));
    leader.term.signal.addEventListener("abort", () => {
      leading = undefined;
      runner = undefined;
    });
  };
}
