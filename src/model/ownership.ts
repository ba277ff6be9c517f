import { byAge, type KubeObject } from "../api/object.ts";

/** A host's request for a domain. */
export interface Claim {
  /** The host's `namespace/name`. */
  host: string;
  /** The kind of the object that asks, and the oldest such object. */
  kind: string;
  object: KubeObject;
}

/** What is known of who serves a domain already. */
export interface Incumbency {
  /** The host that this process last gave the domain to. */
  remembered?: string;
  /** Whether a host's status lists the domain. */
  isInStatus: (host: string) => boolean;
  /** Whether a host has a status for its present spec. An Ingress may be served without one. */
  hasStatus: (host: string) => boolean;
  /** The leader's memory is ahead of the statuses that it writes. Any other replica must follow the statuses. */
  isLeading: boolean;
}

/** A domain belongs to the host that serves it already, and otherwise to the oldest claim. */
export function chooseOwner(
  claims: readonly Claim[],
  { remembered, isInStatus, hasStatus, isLeading }: Incumbency,
): Claim | undefined {
  if (claims.length < 2) return claims[0];
  const incumbent = claims.find(({ host }) => host === remembered);
  // The leader reads the status too, so that it hears of its successor's decision once it no longer leads.
  if (incumbent && (isInStatus(incumbent.host) || isLeading)) return incumbent;
  const holder = oldestOf(claims.filter(({ host }) => isInStatus(host))) ?? incumbent;
  if (holder) return holder;
  // A status that lacks the domain shows that another host had it. Without memory, that one may be among the rest.
  return (remembered ? undefined : oldestOf(claims.filter(({ host }) => !hasStatus(host)))) ?? oldestOf(claims);
}

function oldestOf(claims: readonly Claim[]): Claim | undefined {
  let [oldest] = claims;
  for (const claim of claims) if (oldest && byAge(claim.object, oldest.object) < 0) oldest = claim;
  return oldest;
}
