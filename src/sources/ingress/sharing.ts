import { placeOf } from "../../model/merge.ts";
import { closingNotes, type IngressLocation, type Share } from "./share.ts";

/** What the Ingresses of one namespace that name the same domain decide together. Shares are given oldest first. */

/** As many as the ProxyHost that shows the host can hold. */
export const MAX_LOCATIONS = 200;

/** A root without gates or a rewrite becomes the ProxyHost's own target, and so needs no location. */
export function isPlainRoot({ match, input }: IngressLocation): boolean {
  const { stripPrefix, replacePrefix, accessLists, securityPolicy } = input;
  return placeOf(match) === "" && !stripPrefix && !replacePrefix && !accessLists && !securityPolicy;
}

/** A name has one owner, so a host is at one entry point: that of its oldest Ingress. Undefined means the default. */
export function entryPointsOf([oldest]: readonly Share[]): string[] | undefined {
  return oldest?.ingress.entryPoint ? [oldest.ingress.entryPoint] : undefined;
}

/** Whether a share's class leads to another entry point than the host's. */
export function isElsewhere(share: Share, [oldest]: readonly Share[]): boolean {
  return share.ingress.entryPoint !== oldest?.ingress.entryPoint;
}

/** Admits whole Ingresses of the host's entry point, for as long as the host has room for their paths. */
export function admit(shares: readonly Share[]): { admitted: Share[]; leftOut: Share[] } {
  const places = new Set<string>();
  const { admitted = [], leftOut = [] } = Object.groupBy(shares, (share) => {
    if (isElsewhere(share, shares)) return "leftOut";
    const wanted = share.locations.filter((one) => !isPlainRoot(one)).map(({ match }) => placeOf(match));
    const fresh = new Set(wanted).difference(places);
    if (places.size + fresh.size > MAX_LOCATIONS) return "leftOut";
    for (const place of fresh) places.add(place);
    return "admitted";
  });
  return { admitted, leftOut };
}

/** The paths of a share that not every client of its host may reach. `shares` are all of that host's. */
export function guardedLocations(share: Share, shares: readonly Share[]): IngressLocation[] {
  const { accessList, policy } = share.settings;
  const isGuarded = accessList || policy || closingNotes(share).length > 0 || isElsewhere(share, shares);
  return isGuarded ? share.locations.filter(({ isFallback }) => !isFallback) : [];
}

export interface SharedTls {
  /** Whether HTTP is redirected to HTTPS. */
  force: boolean;
  /** The first Ingress that names a Secret for the domain, and the spec of the Certificate that serves that Secret. */
  certificate?: { share: Share; spec: { domains: string[]; customSecret: string; issuer: string } };
}

export function tlsOf(shares: readonly Share[]): SharedTls {
  const isListed = shares.some(({ tls }) => tls);
  const force = shares.some(({ settings }) => settings.forceSslRedirect || (isListed && settings.sslRedirect));
  const share = shares.find(({ tls }) => tls?.secretName);
  if (!share?.tls?.secretName) return { force };
  // Whoever fills the Secret renews it, so Charon orders nothing beside it.
  const spec = { domains: [share.domain], customSecret: share.tls.secretName, issuer: "none" };
  return { force, certificate: { share, spec } };
}
