import { NAMESPACES } from "../../api/core.ts";
import { ALLOWED_DOMAINS, canonicalDomain, namespaceAllows } from "../../api/domain.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { type Claim, chooseOwner, type Incumbency } from "../../model/ownership.ts";
import type { View } from "../../platform/store/view.ts";
import { proxyHostSource } from "../proxy-host/source.ts";
import { isUsersOwn } from "../rules/copies.ts";
import type { HostRequest, Source } from "../rules/source.ts";
import { defaultSiteClaims, entryPointOfClaim, isDefaultSiteInStatus } from "./default-site.ts";
import { allSources, sourceOf } from "./sources.ts";

export interface ResolveContext {
  view: View;
  settings: RoutingSettings;
  /** Who owns a domain. By default that is worked out from the view, with the statuses as the only memory. */
  ownerOf?: (domain: string) => Claim | undefined;
}

/** Why a namespace may not claim a domain, if it may not. */
function refusalOf(
  domain: string,
  namespace: string,
  { view, settings: { portal } }: ResolveContext,
): Fault | undefined {
  const object = view.get(NAMESPACES, namespace);
  if (!object) return awaiting("Programming", "waiting to see the host's namespace");
  if (!namespaceAllows(object, domain)) {
    const fix = `add it to the namespace's ${ALLOWED_DOMAINS} annotation`;
    return stalled("DomainNotAllowed", `this namespace may not claim ${domain}; ${fix}`);
  }
  // Whoever served the portal's name would be handed everyone's password.
  const isReserved = domain === portal?.domain && namespace !== nameOf(portal.service).namespace;
  return isReserved ? stalled("DomainNotAllowed", `${domain} is the portal's`) : undefined;
}

/** The hosts of every source that ask for a domain and may have it. */
export function claimsOn(domain: string, context: ResolveContext): Claim[] {
  const { view, settings } = context;
  const entryPoint = entryPointOfClaim(domain);
  if (entryPoint) return defaultSiteClaims(entryPoint, view, settings);
  // A user's own ProxyHost is always its host's source, which spares a look-up for each of many claimants.
  const stands = (source: Source, { host, object }: Claim): boolean =>
    (source === proxyHostSource && isUsersOwn(object)) || sourceOf(host, view, settings) === source;
  const claims = allSources(settings).flatMap((source) =>
    source.claims(domain, view).filter((one) => stands(source, one)),
  );
  const byNamespace = Map.groupBy(claims, ({ object }) => object.metadata.namespace ?? "");
  return [...byNamespace].flatMap(([namespace, own]) => (refusalOf(domain, namespace, context) ? [] : own));
}

export function isInStatusOf(hostKey: string, domain: string, view: View): boolean {
  const entryPoint = entryPointOfClaim(domain);
  if (entryPoint) return isDefaultSiteInStatus(hostKey, entryPoint, view);
  return Boolean(view.status(PROXY_HOSTS, hostKey)?.domains?.includes(domain));
}

function isStatusCurrent(hostKey: string, view: View): boolean {
  const observed = view.status(PROXY_HOSTS, hostKey)?.observedGeneration;
  return observed !== undefined && observed === view.get(PROXY_HOSTS, hostKey)?.metadata.generation;
}

export function ownerAmong(
  claims: readonly Claim[],
  domain: string,
  view: View,
  memory: Pick<Incumbency, "remembered" | "isLeading"> = { isLeading: false },
): Claim | undefined {
  const isInStatus = (host: string): boolean => isInStatusOf(host, domain, view);
  return chooseOwner(claims, { ...memory, isInStatus, hasStatus: (host) => isStatusCurrent(host, view) });
}

export function ownerOf(domain: string, context: ResolveContext): Claim | undefined {
  return context.ownerOf ? context.ownerOf(domain) : ownerAmong(claimsOn(domain, context), domain, context.view);
}

/** The domains that a host gets. One that it cannot have does not cost it the others. */
export function grantDomains(
  hostKey: string,
  request: HostRequest,
  context: ResolveContext,
): { domains: string[]; faults: Fault[] } {
  const domains = new Set<string>();
  const faults: Fault[] = [];
  for (const { field, typed } of request.domains) {
    const domain = canonicalDomain(typed);
    const fault = domain
      ? objectionTo(hostKey, domain, context)
      : stalled("InvalidDomain", `"${typed}" is not a valid domain name`);
    if (fault) faults.push({ ...fault, message: `${field}: ${fault.message}` });
    else if (domain) domains.add(domain);
  }
  return { domains: [...domains], faults };
}

function objectionTo(hostKey: string, domain: string, context: ResolveContext): Fault | undefined {
  const refusal = refusalOf(domain, nameOf(hostKey).namespace ?? "", context);
  const owner = refusal ? undefined : ownerOf(domain, context);
  if (!owner || owner.host === hostKey) return refusal;
  const holder = `${owner.kind} ${keyOf(owner.object.metadata)}`;
  return stalled("DomainConflict", `${domain} belongs to ${holder}; remove it from one of the two`);
}
