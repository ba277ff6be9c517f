import { SERVICES } from "../../api/core.ts";
import { isWildcard } from "../../api/domain.ts";
import type { ProxyHost, ProxyHostSpec } from "../../api/proxy-host.ts";
import type { Fault } from "../../api/status.ts";
import { quantityBytes } from "../../api/units.ts";
import type { RoutingSettings, Site } from "../../model/site.ts";
import type { View } from "../../platform/store/view.ts";
import { type Coverage, resolveCoverage } from "../certificate/coverage.ts";
import { tlsHostOf } from "../certificate/tls-host.ts";
import { claimDomains, type ResolveContext } from "./claims.ts";
import { hasGates, suspendedUntil } from "./guard.ts";
import { resolveRoutes } from "./routes.ts";

export interface Resolution {
  /** Absent if the host is disabled or holds no domain. */
  site?: Site;
  url?: string;
  addresses?: string[];
  coverage: Coverage;
  invalid: Fault[];
  unresolved: Fault[];
  policies?: string[];
  /** Modules that the host asks for, but the chart has switched off. */
  switchedOff?: string[];
}

/** Turns a host and what it refers to into a Site and its faults. Pure: all that it knows comes through the view. */
export function resolveHost(host: ProxyHost, { view, settings, holders }: ResolveContext): Resolution {
  const { spec } = host;
  const uncovered: Coverage = { keyPairs: {}, automatic: [], faults: [] };
  if (!spec.enabled) return { coverage: uncovered, invalid: [], unresolved: [] };

  const { domains, faults } = claimDomains(host, { view, settings, holders });
  const { routes, invalid, unresolved, policies, switchedOff } = resolveRoutes({ host, view, settings });
  const result = { coverage: uncovered, invalid: [...faults, ...invalid], unresolved };
  if (domains.length === 0) return result;
  return {
    ...result,
    policies,
    switchedOff,
    coverage: spec.tls.enabled ? resolveCoverage(tlsHostOf(host), domains, view, settings) : uncovered,
    url: publicUrl(domains, spec.tls.enabled, settings),
    addresses: proxyAddresses(view, settings),
    site: {
      domains,
      https: !spec.tls.enabled ? "Off" : spec.tls.force ? "Forced" : "On",
      http2: spec.tls.http2,
      hsts: hstsOf(spec.tls),
      requestHeaders: spec.headers.request,
      responseHeaders: spec.headers.response,
      proxyHeaders: spec.proxyHeaders,
      websockets: spec.websockets,
      compress: spec.compress,
      maxBodyBytes: quantityBytes(spec.maxBodySize) || undefined,
      suspendedUntil: routes.some(({ guard }) => hasGates(guard))
        ? suspendedUntil({ host, view, settings })
        : undefined,
      routes,
    },
  };
}

/** What follows the host name in a public URL: nothing for the scheme's usual port. */
export function portSuffix(https: boolean, { httpPort, httpsPort }: RoutingSettings): string {
  const port = https ? httpsPort : httpPort;
  return port === (https ? 443 : 80) ? "" : `:${port}`;
}

export function proxyAddresses(view: View, { proxyService }: RoutingSettings): string[] | undefined {
  const service = proxyService ? view.get(SERVICES, proxyService) : undefined;
  if (service?.addresses?.length) return service.addresses;
  return service?.spec.clusterIP ? [service.spec.clusterIP] : undefined;
}

function publicUrl(domains: string[], https: boolean, settings: RoutingSettings): string {
  const domain = domains.find((candidate) => !isWildcard(candidate)) ?? domains[0];
  return `${https ? "https" : "http"}://${domain}${portSuffix(https, settings)}`;
}

function hstsOf({ hsts }: ProxyHostSpec["tls"]): string | undefined {
  if (!hsts.enabled) return undefined;
  const maxAge = `max-age=${(hsts.preload ? 2 : 1) * 31_536_000}`;
  return [maxAge, hsts.subdomains && "includeSubDomains", hsts.preload && "preload"].filter(Boolean).join("; ");
}

export interface PlannedHost {
  /** The version that was resolved. */
  host: ProxyHost;
  resolution: Resolution;
}
