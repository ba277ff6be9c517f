import { isWildcard } from "../../api/domain.ts";
import { MANAGED } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { type EntryPoint, portSuffix } from "../../api/settings/entry-points.ts";
import type { Fault } from "../../api/status.ts";
import { closedHost, mergeHost } from "../../model/merge.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import { type Coverage, resolveCoverage } from "../certificate/coverage.ts";
import { faultOfError, withStepBudget } from "../rules/limits.ts";
import { mandatoryFilters } from "../rules/policy-gates.ts";
import { type HostRequest, noFindings } from "../rules/source.ts";
import type { ResolveContext } from "./claims.ts";
import { defaultSiteFaults } from "./default-site.ts";
import { addressesOf, placeHost } from "./placement.ts";
import { sourceOf } from "./sources.ts";

export interface Resolution {
  /** Absent if the host is disabled or holds no domain. */
  site?: VirtualHost;
  /** Whether its owner has switched the host off. */
  isDisabled?: boolean;
  /** The names of the entry points at which the site is served. */
  entryPoints?: string[];
  url?: string;
  addresses?: string[];
  coverage: Coverage;
  /** Faults in the host's own objects. */
  invalid: Fault[];
  /** Faults in what they refer to. */
  unresolved: Fault[];
  policies?: string[];
  /** The modules that the host asks for, but that the chart has switched off. */
  switchedOff?: string[];
}

export interface PlannedHost {
  /** The ProxyHost that carries the status: the version that was resolved, or the copy of an Ingress or Service. */
  host: ProxyHost;
  resolution: Resolution;
}

const NO_COVERAGE: Coverage = { keyPairs: [], automatic: [], faults: [] };

export const NOT_SERVED: Readonly<Resolution> = { coverage: NO_COVERAGE, invalid: [], unresolved: [] };

/**
 * Resolves the host with this key from whichever source asks for it; undefined if none does. It is pure: all that it
 * knows comes through the context. Whatever goes wrong in it closes this host alone.
 */
export function resolveHost(key: string, context: ResolveContext): Resolution | undefined {
  const { view, settings } = context;
  const request = sourceOf(key, view, settings)?.request(key, view);
  if (!request) return undefined;
  if (request.domains.length === 0) return { ...NOT_SERVED, isDisabled: true };

  const { domains, entryPoints, ...faults } = placeHost(key, request, context);
  const { site, invalid, unresolved, ...protection } = resolveRules(key, request, domains, context);
  const result = {
    coverage: NO_COVERAGE,
    invalid: [...faults.invalid, ...defaultSiteFaults(site), ...invalid],
    unresolved: [...faults.unresolved, ...unresolved],
  };
  if (domains.length === 0) return result;
  return {
    ...result,
    ...protection,
    site,
    coverage: request.tls ? resolveCoverage(request.tls, domains, view, settings) : NO_COVERAGE,
    entryPoints: entryPoints.map(({ name }) => name),
    url: entryPoints[0] && publicUrl(domains, request.tls !== undefined, entryPoints[0]),
    addresses: addressesOf(entryPoints, view),
  };
}

function resolveRules(
  key: string,
  request: HostRequest,
  domains: string[],
  { view, settings }: ResolveContext,
): Pick<Resolution, "site" | "invalid" | "unresolved" | "policies" | "switchedOff"> {
  // Labels are all that is read from a copy. People may add to them, so that a policy selects the host.
  const written = view.get(PROXY_HOSTS, key);
  const host = { ...nameOf(key), labels: written ? written.metadata.labels : MANAGED };
  const findings = noFindings();
  try {
    const context = { host, view: withStepBudget(view, host.namespace), settings, findings };
    const site = mergeHost(domains, request.resolve(context));
    site.mandatoryFilters = mandatoryFilters(context);
    const { invalid, unresolved, policies, switchedOff } = findings;
    return {
      site,
      invalid: someOf(invalid),
      unresolved: someOf(unresolved),
      policies: [...policies].sort(),
      switchedOff: [...switchedOff].sort(),
    };
  } catch (error) {
    return { site: closedHost(domains, request.tls ? "On" : "Off"), invalid: [faultOfError(error)], unresolved: [] };
  }
}

/** The distinct faults, up to a number that is more than a status can show. One host can have thousands. */
function someOf(faults: Fault[]): Fault[] {
  return [...new Map(faults.map((fault) => [fault.message, fault])).values()].slice(0, 250);
}

/** The same host after a fault that keeps it from being served. It still holds its names and certificates. */
export function closedBy(fault: Fault, resolution: Resolution): Resolution {
  const { site, invalid } = resolution;
  return {
    ...resolution,
    site: site && closedHost(site.domains, site.https),
    invalid: [fault, ...invalid],
    policies: [],
  };
}

function publicUrl(domains: string[], https: boolean, entryPoint: EntryPoint): string {
  const domain = domains.find((candidate) => !isWildcard(candidate)) ?? domains[0];
  return `${https ? "https" : "http"}://${domain}${portSuffix(https, entryPoint)}`;
}
