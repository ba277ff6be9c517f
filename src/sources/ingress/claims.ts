import { ruleOf } from "../../api/path-rule.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../api/proxy-host.ts";
import type { Backend } from "./ingress.ts";
import { type Location, matchingOf } from "./paths.ts";
import { faultOf, type IngressNote, nameFor, noteOn, type Share } from "./share.ts";

interface Claim {
  share: Share;
  location: Location;
  /** It gives way without a note. */
  fallback?: boolean;
}

export function claimsOf(domain: string, share: Share): { claims: Claim[]; notes: IngressNote[] } {
  const { ingress, settings, paths } = share;
  const claims: Claim[] = [];
  const notes: IngressNote[] = [];
  const gate = nameFor(ingress.metadata.name);
  const gates = {
    ...(settings.accessList && { accessLists: [gate] }),
    ...(settings.policy && { securityPolicy: gate }),
  };

  function claim(place: Location, backend: Backend, fallback = false): void {
    const redirect = place.redirect ?? settings.redirect;
    const { name: service, port } = backend.service ?? {};
    const upstream = { service, port: port?.number || port?.name, ...settings.upstream };
    const location = { ...place, ...(redirect ? { redirect } : { upstream }), ...gates };
    if (!redirect && !backend.service) {
      notes.push(noteOn(share, `${domain}${place.path} is left out, as its backend is no Service`, false));
      return;
    }
    const fault = faultOf(PROXY_HOSTS, { domains: [domain], locations: [location] });
    if (fault) notes.push(noteOn(share, `${domain}${place.path}: ${fault}`, true));
    else claims.push({ share, location, fallback });
  }

  if (settings.appRoot && settings.appRoot !== "/") {
    claim({ path: "/", match: "Exact", redirect: { to: settings.appRoot, status: 302, preservePath: false } }, {});
  }
  for (const path of paths) {
    const { location, lost } = matchingOf(path, settings);
    if (lost) notes.push(noteOn(share, `${domain}: ${lost}`, true));
    claim(location, path.backend);
  }
  if (ingress.spec.defaultBackend) claim({ path: "/" }, ingress.spec.defaultBackend, true);
  return { claims, notes };
}

/** The same for two locations that the proxy would take for one, and for an expression and its plain twin. */
function placeOf({ path, match, caseSensitive }: Location): string {
  const { prefix, exact } = ruleOf({ path, match: match ?? "Prefix", caseSensitive: false, stripPrefix: false });
  return `${exact ? "=" : ""}${caseSensitive ? prefix : prefix.toLowerCase()}`;
}

/** The first claim to a path wins, and default backends come last. */
export function settle(domain: string, claims: Claim[]): { locations: Location[]; notes: IngressNote[] } {
  const winners = new Map<string, Claim>();
  const notes: IngressNote[] = [];
  for (const claim of claims.toSorted((a, b) => Number(a.fallback) - Number(b.fallback))) {
    const place = placeOf(claim.location);
    const winner = winners.get(place);
    if (!winner) winners.set(place, claim);
    else if (!claim.fallback) {
      const holder = winner.share.ingress.metadata.name;
      notes.push(
        noteOn(claim.share, `${domain}${claim.location.path} is left out, as Ingress ${holder} has it`, false),
      );
    }
  }
  return { locations: [...winners.values()].map(({ location }) => location), notes };
}

/** The root becomes the host's own, unless other locations would then inherit its gates. */
export function routesOf(locations: Location[]): Partial<ProxyHostInput> {
  const root = locations.find((one) => placeOf(one) === "" && !one.stripPrefix && !one.replacePrefix);
  if (!root || (locations.length > 1 && (root.accessLists || root.securityPolicy))) return { locations };
  const { upstream, redirect, accessLists, securityPolicy } = root;
  return { upstream, redirect, accessLists, securityPolicy, locations: locations.filter((one) => one !== root) };
}
