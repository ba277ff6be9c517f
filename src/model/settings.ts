import { breakGlassSecretOf } from "../api/break-glass.ts";
import { MODULES, type Module } from "../api/security-policy.ts";
import type { OperatorConfig } from "../api/settings/operator.ts";
import type { RoutingSettings } from "./site.ts";

/** Where each operator pod serves the portal to the proxies. */
export const PORTAL_PORT = 9443;

export function routingSettingsOf(config: OperatorConfig, namespace: string): RoutingSettings {
  const { name, clusterDomain, proxy, outbound, security, crowdsec } = config;
  const isOn = (module: Module): boolean =>
    security.enabled && security.modules[module] !== false && (module !== "crowdsec" || crowdsec.url !== "");
  return {
    portal: config.portal.domain
      ? { domain: config.portal.domain, service: `${namespace}/${name}-operator`, port: PORTAL_PORT }
      : undefined,
    discovery: config.discovery,
    clusterDomain,
    proxyService: `${namespace}/${name}-proxy`,
    httpPort: proxy.httpPort,
    httpsPort: proxy.httpsPort,
    deniedNetworks: outbound.deny,
    security: {
      modules: Object.fromEntries(MODULES.map((module) => [module, isOn(module)])) as Record<Module, boolean>,
      policyNamespaces: [namespace, ...security.policyNamespaces],
      breakGlassSecret: breakGlassSecretOf({ namespace, name }),
    },
  };
}
