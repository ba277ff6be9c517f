import { breakGlassSecretOf } from "../break-glass.ts";
import { entryPointsIn } from "../entry-point.ts";
import { MODULES, type Module } from "../security-policy.ts";
import { type EntryPointSettings, entryPointsNamed, portSuffix } from "./entry-points.ts";
import type { OperatorConfig } from "./operator.ts";

export interface SecuritySettings {
  modules: Record<Module, boolean>;
  /** The trusted namespaces, the release's own among them. Their policies may select hosts in other namespaces. */
  policyNamespaces: string[];
  breakGlassSecret: string;
}

/** What the install, rather than any resource, decides. */
export interface RoutingSettings extends EntryPointSettings {
  /** Absent without `portal.domain`. `service` is the key of the operator's Service, and `port` that of its portal. */
  portal?: { domain: string; service: string; port: number };
  security: SecuritySettings;
  /** Whether Ingresses and annotated Services are served. */
  discovery?: { ingress: boolean; services: boolean };
  /** The keys of the operator's own Secrets that decide which other namespaces' Certificates a host accepts. */
  certificates: { caSecret: string; inheritedSharesSecret: string };
  clusterDomain: string;
  /** The namespaces whose objects the operator sees. It sees all if this is absent or empty. */
  watchNamespaces?: string[];
  /** CIDRs that no upstream outside the cluster may be in. */
  deniedNetworks: string[];
}

/** Where each operator pod serves the portal to the proxies. */
export const PORTAL_PORT = 9443;

/** The portal's origin, with the port of its first entry point. */
export function portalUrl({ portal }: OperatorConfig, settings: EntryPointSettings): string {
  const [ports = settings] = entryPointsNamed(entryPointsIn(portal.host), settings);
  return `https://${portal.domain}${portSuffix(true, ports)}`;
}

export function routingSettingsOf(config: OperatorConfig, namespace: string): RoutingSettings {
  const { name, clusterDomain, proxy, outbound, security, crowdsec } = config;
  const isOn = (module: Module): boolean =>
    security.enabled && security.modules[module] !== false && (module !== "crowdsec" || crowdsec.url !== "");
  return {
    portal: config.portal.domain
      ? { domain: config.portal.domain, service: `${namespace}/${name}-operator`, port: PORTAL_PORT }
      : undefined,
    discovery: config.discovery,
    certificates: {
      caSecret: `${namespace}/${name}-internal-ca`,
      inheritedSharesSecret: `${namespace}/${name}-inherited-shares`,
    },
    clusterDomain,
    watchNamespaces: config.watchNamespaces,
    proxyService: `${namespace}/${name}-proxy`,
    httpPort: proxy.httpPort,
    httpsPort: proxy.httpsPort,
    servicePorts: proxy.servicePorts,
    otherEntryPoints: config.entryPoints.map((one) => ({ ...one, service: `${namespace}/${name}-proxy-${one.name}` })),
    deniedNetworks: outbound.deny,
    security: {
      modules: Object.fromEntries(MODULES.map((module) => [module, isOn(module)])) as Record<Module, boolean>,
      policyNamespaces: [namespace, ...security.policyNamespaces],
      breakGlassSecret: breakGlassSecretOf({ namespace, name }),
    },
  };
}
