import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { NAMESPACES } from "../../api/core.ts";
import { isWildcard, namespaceAllows } from "../../api/domain.ts";
import { entryPointsIn } from "../../api/entry-point.ts";
import { byAge, keyOf } from "../../api/object.ts";
import { entryPointsNamed } from "../../api/settings/entry-points.ts";
import type { Offer } from "../../platform/pki/material.ts";
import type { Index } from "../../platform/store/store.ts";
import { matchedNames } from "../certificate/candidates.ts";
import { type Basis, basisFor, offersOn, type TrustContext } from "../certificate/trust.ts";
import { servedNamesOverlapping } from "./served-names.ts";
import { sourceOf } from "./sources.ts";

/**
 * The oldest Certificate of a name is found in rounds: among those whose uid ends in the same two characters, then in
 * the same character, then among all. Only the winner of a round reads the next. If each read all the others, one
 * change among thousands would wake them all and take quadratic time. A tenant cannot choose a uid.
 */
function roundsOf({ metadata: { uid = "" } }: Certificate, name: string): string[] {
  return [`${name} ${uid.slice(-2)}`, `${name} ${uid.slice(-1)}`, name];
}

/** A namespace with more Certificates than this in a round drops out of it, which spares the larger rounds. */
const MOST_PER_NAMESPACE = 8;

const BY_NAME_AND_ROUND: Index<Certificate> = {
  name: "certificate-name",
  of: CERTIFICATES,
  values: (certificate) => matchedNames(certificate).flatMap((name) => roundsOf(certificate, name)),
};

/** Where a name that no host claims has its certificate: wherever a wildcard host serves it, or else at the default. */
export function entryPointsOfUnclaimed(name: string, context: TrustContext): string[] {
  const { view, settings } = context;
  const [served] = isWildcard(name) ? [] : servedNamesOverlapping(name, context);
  const key = served && keyOf(served.host.metadata);
  const request = key ? sourceOf(key, view, settings)?.request(key, view) : undefined;
  return entryPointsNamed(entryPointsIn(request ?? {}), settings).map((entryPoint) => entryPoint.name);
}

/**
 * What a Certificate serves for one of its names that no host claims. It is undefined unless this is the oldest
 * Certificate that may answer for the name. Under a wildcard host, only a Certificate that the host accepts may answer.
 */
export function unclaimedOffers(certificate: Certificate, name: string, context: TrustContext): Offer[] | undefined {
  const { view } = context;
  const [served] = isWildcard(name) ? [] : servedNamesOverlapping(name, context);
  function basisOf(one: Certificate): Basis | undefined {
    const namespace = view.get(NAMESPACES, one.metadata.namespace ?? "");
    if (!namespace || !namespaceAllows(namespace, name)) return undefined;
    return served ? basisFor(served.host, one, name, context) : "SameNamespace";
  }
  const basis = basisOf(certificate);
  const isBetter = (rival: Certificate): boolean => byAge(rival, certificate) < 0 && basisOf(rival) !== undefined;
  if (!basis) return undefined;
  for (const round of roundsOf(certificate, name)) {
    const rivals = view.find(BY_NAME_AND_ROUND, round);
    const own = rivals.filter(({ metadata }) => metadata.namespace === certificate.metadata.namespace);
    if (own.length > MOST_PER_NAMESPACE || rivals.some(isBetter)) return undefined;
  }
  return offersOn(basis, certificate, name, view);
}
