import { entryPointsIn, isDefaultSite } from "../../api/entry-point.ts";
import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type Fault, stalled } from "../../api/status.ts";
import type { Claim } from "../../model/ownership.ts";
import type { VirtualHost } from "../../model/virtual-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";

const CLAIM_PREFIX = "*@";

/** Each entry point has a default site of its own, so that is claimed under a name that says which. */
export function defaultSiteAt(entryPoint: string): string {
  return CLAIM_PREFIX + entryPoint;
}

/** The entry point in a name that `defaultSiteAt` has made. Undefined for a domain. */
export function entryPointOfClaim(name: string): string | undefined {
  return name.startsWith(CLAIM_PREFIX) ? name.slice(CLAIM_PREFIX.length) : undefined;
}

const DEFAULT_SITES: Index<ProxyHost> = {
  name: "host-default-site",
  of: PROXY_HOSTS,
  values: ({ spec }) => (spec.enabled && isDefaultSite(spec) ? entryPointsIn(spec) : []),
};

export function mayHaveDefaultSite(namespace: string | undefined, { security }: RoutingSettings): boolean {
  return security.policyNamespaces.includes(namespace ?? "");
}

export function defaultSiteClaims(entryPoint: string, view: View, settings: RoutingSettings): Claim[] {
  return view
    .find(DEFAULT_SITES, entryPoint)
    .filter(({ metadata }) => mayHaveDefaultSite(metadata.namespace, settings))
    .map((object) => ({ host: keyOf(object.metadata), kind: PROXY_HOSTS.kind, object }));
}

export function isDefaultSiteInStatus(hostKey: string, entryPoint: string, view: View): boolean {
  const { domains = [], entryPoints } = view.status(PROXY_HOSTS, hostKey) ?? {};
  return isDefaultSite({ domains }) && entryPointsIn({ entryPoints }).includes(entryPoint);
}

/** The portal sends a sign-in code only to a name that a host holds, or it would send one to anybody's. */
export function defaultSiteFaults(site: VirtualHost | undefined): Fault[] {
  if (!site || !isDefaultSite(site) || !site.rules.some(({ gates }) => gates.some(({ type }) => type === "Login")))
    return [];
  const fix = "use an AccessList, or a host with names of its own";
  return [stalled("LoginNotPossible", `spec.login: nobody can sign in to a default site; ${fix}`)];
}
