import type { OperatorConfig } from "../api/settings/operator.ts";
import type { RoutingSettings } from "../api/settings/routing.ts";
import { routingSettingsOf } from "../api/settings/routing.ts";
import { AuditLog } from "../features/portal/auth/audit-log.ts";
import type { Cache } from "../platform/kube/cache.ts";
import type { KubeClient } from "../platform/kube/client.ts";
import { DenyList } from "../platform/net/deny-list.ts";
import { Dialer } from "../platform/net/dialer.ts";
import { createHttp, type Http } from "../platform/net/http.ts";
import { NoProxy } from "../platform/net/no-proxy.ts";
import { OutboundProxy } from "../platform/net/outbound-proxy.ts";
import { type ProxySettings, proxySettingsOf } from "../platform/net/proxy-settings.ts";
import { NameResolver, systemResolverSettings } from "../platform/net/resolver.ts";
import { Trust } from "../platform/net/trust.ts";
import type { Audit } from "../runtime/audit.ts";
import type { Telemetry } from "../runtime/telemetry.ts";

export interface Replica extends Telemetry {
  config: OperatorConfig;
  namespace: string;
  client: KubeClient;
  cache: Cache;
  /** The signal for work that runs as long as the process does. */
  signal: AbortSignal;
  bindAddress: string | undefined;
  /** The leader's address, if another replica is the leader. */
  leaderAddress: () => string | undefined;
}

/** What every feature of one replica shares, whether or not it leads. */
export interface Install extends Replica {
  /** Gives the `namespace/name` of one of the install's own objects, from the suffix of its name. */
  own: (suffix: string) => string;
  caSecret: string;
  routing: RoutingSettings;
  dialer: Dialer;
  /** `proxySettings` and `outboundProxy` are undefined unless the environment names an outbound proxy. */
  proxySettings: ProxySettings | undefined;
  outboundProxy: OutboundProxy | undefined;
  trust: Trust;
  http: Http;
  httpTrusting: (roots: string) => Http;
  audit: Audit;
  auditLog: AuditLog;
}

function logProxy(settings: ProxySettings, { log }: Telemetry): void {
  // Only the origins are logged, since the full URLs may have credentials.
  const [http, https] = [settings.http, settings.https].map((url) => url && new URL(url).origin);
  log.info({ http, https }, "calls to outside hosts go through an outbound proxy");
  const { ignored } = new NoProxy(settings.noProxy);
  if (ignored.length > 0) log.warn({ ignored }, "NO_PROXY has entries that are no domain, address or CIDR");
}

export function installOf(replica: Replica): Install {
  const { config, namespace, cache } = replica;
  const own = (suffix: string): string => `${namespace}/${config.name}-${suffix}`;
  const dialer = new Dialer(new NameResolver(systemResolverSettings(process.env)), new DenyList(config.outbound.deny));
  const routing = routingSettingsOf(config, namespace);
  const trust = new Trust(config.trustedRoots);
  const proxySettings = proxySettingsOf(process.env, config.clusterDomain);
  if (proxySettings) logProxy(proxySettings, replica);
  const outboundProxy = proxySettings && new OutboundProxy(proxySettings, dialer, trust);
  const httpTrusting = (roots: string): Http =>
    createHttp(dialer, trust.publicAnd(roots ? [roots] : []), { proxy: outboundProxy });
  const auditLog = new AuditLog({ ...replica, store: cache.store, prefix: own("audit") });
  void cache.secrets.claim(auditLog.secrets);
  return {
    ...replica,
    own,
    routing,
    caSecret: own("internal-ca"),
    dialer,
    proxySettings,
    outboundProxy,
    trust,
    http: httpTrusting(""),
    httpTrusting,
    audit: auditLog.record,
    auditLog,
  };
}
