import { NAMESPACES } from "../../api/core.ts";
import { ALLOWED_DOMAINS, canonicalDomain, canonicalDomains, namespaceAllows } from "../../api/domain.ts";
import { byAge, keyOf, nameOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import type { RoutingSettings } from "../../model/site.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";

/** The uid of the host that serves each domain. Status says so too, but only some milliseconds later. */
export type Holders = ReadonlyMap<string, string | undefined>;

export interface ResolveContext {
  view: View;
  settings: RoutingSettings;
  holders: Holders;
}

const HOSTS_BY_DOMAIN: Index<ProxyHost> = {
  name: "host-domain",
  of: PROXY_HOSTS,
  values: ({ spec }) => (spec.enabled ? canonicalDomains(spec.domains) : []),
};

export function claimantsOf(domain: string, view: View): ProxyHost[] {
  return view.find(HOSTS_BY_DOMAIN, domain).filter((host) => {
    const namespace = view.get(NAMESPACES, host.metadata.namespace ?? "");
    return namespace && namespaceAllows(namespace, domain);
  });
}

/** Whoever served the portal's name would be handed everyone's password. */
function isReserved(domain: string, { metadata }: ProxyHost, { portal }: RoutingSettings): boolean {
  return domain === portal?.domain && metadata.namespace !== nameOf(portal.service).namespace;
}

/** A domain belongs to the host that already serves it, else to the oldest. */
function ownerOf(domain: string, { view, holders, settings }: ResolveContext): ProxyHost | undefined {
  const claimants = claimantsOf(domain, view)
    .filter((host) => !isReserved(domain, host, settings))
    .sort(byAge);
  return (
    claimants.find((host) => holders.has(domain) && host.metadata.uid === holders.get(domain)) ??
    claimants.find((host) => host.status?.domains?.includes(domain)) ??
    claimants[0]
  );
}

/** The domains that a host gets. One that it cannot have does not cost it the others. */
export function claimDomains(host: ProxyHost, context: ResolveContext): { domains: string[]; faults: Fault[] } {
  const { view, settings } = context;
  const namespace = view.get(NAMESPACES, host.metadata.namespace ?? "");
  if (!namespace) return { domains: [], faults: [awaiting("Programming", "Waiting to see the host's namespace")] };
  const domains = new Set<string>();
  const faults: Fault[] = [];
  for (const [position, typed] of host.spec.domains.entries()) {
    const field = `spec.domains[${position}]`;
    const domain = canonicalDomain(typed);
    const owner = domain && ownerOf(domain, context);
    if (!domain) {
      faults.push(stalled("InvalidDomain", `${field}: "${typed}" is not a valid domain name`));
    } else if (!namespaceAllows(namespace, domain)) {
      const fix = `add it to the namespace's ${ALLOWED_DOMAINS} annotation`;
      faults.push(stalled("DomainNotAllowed", `${field}: this namespace may not claim ${domain}; ${fix}`));
    } else if (isReserved(domain, host, settings)) {
      faults.push(stalled("DomainNotAllowed", `${field}: ${domain} is the portal's`));
    } else if (owner && owner !== host) {
      const holder = `ProxyHost ${keyOf(owner.metadata)}`;
      faults.push(stalled("DomainConflict", `${field}: ${domain} belongs to ${holder}; remove it from one of the two`));
    } else {
      domains.add(domain);
    }
  }
  return { domains: [...domains], faults };
}
