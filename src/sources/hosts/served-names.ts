import type { Certificate } from "../../api/certificate.ts";
import { isWildcard, namesCovering } from "../../api/domain.ts";
import { nameOf } from "../../api/object.ts";
import { isNamedBy, isVouchedFor, type TrustContext } from "../certificate/trust.ts";
import type { ServedName } from "../rules/source.ts";
import { claimsOn, isInStatusOf, ownerAmong } from "./claims.ts";
import { allSources, sourceOf } from "./sources.ts";

/**
 * Who serves the requests that a certificate for this name is good for. For an exact name that is its owner, or else
 * the owner of the wildcard above it. For a wildcard it is its owner, and the owner of each exact name that it covers.
 *
 * A wildcard may cover thousands of hosts. So the result is lazy, and has only what `matters` accepts: the owner of
 * any other domain is not looked up, and the caller does not come to depend on it.
 */
export function* servedNamesOverlapping(
  name: string,
  context: TrustContext,
  matters: (served: ServedName) => boolean = () => true,
): Generator<ServedName> {
  if (!isWildcard(name)) {
    const [, wildcard] = namesCovering(name);
    const exact = servedAt(name, context);
    yield* (exact.length === 0 && wildcard ? servedAt(wildcard, context) : exact).filter(matters);
    return;
  }
  const seen = new Set<string>();
  for (const source of allSources(context.settings)) {
    for (const asked of source.namesUnder(name, context.view)) {
      if (seen.has(asked.domain) || !matters(asked)) continue;
      seen.add(asked.domain);
      yield* servedAt(asked.domain, context).filter(matters);
    }
  }
}

/**
 * The owner of a domain. While several hosts claim it and no status says which has it, only the leader's memory knows,
 * so then the others follow it in the result.
 */
function servedAt(domain: string, context: TrustContext): ServedName[] {
  const { view, settings } = context;
  const claims = claimsOn(domain, context);
  const owner = ownerAmong(claims, domain, view);
  if (!owner) return [];
  const rivals =
    claims.length > 1 && !isInStatusOf(owner.host, domain, view) ? claims.filter((one) => one !== owner) : [];
  return [owner, ...rivals].map(({ host: key }) => {
    const tls = sourceOf(key, view, settings)?.request(key, view)?.tls;
    return { domain, host: tls ?? { metadata: nameOf(key) }, usesTls: tls !== undefined };
  });
}

/**
 * A domain of another namespace that a key for this name could impersonate. There is none if an administrator vouches
 * for the Certificate's namespace, or if each such host names the Certificate.
 */
export function conflictingDomain(certificate: Certificate, name: string, context: TrustContext): string | undefined {
  const { namespace = "" } = certificate.metadata;
  if (isVouchedFor(namespace, name, context)) return undefined;
  const isForeign = ({ host }: ServedName): boolean =>
    host.metadata.namespace !== namespace && !isNamedBy(host, certificate);
  const [served] = servedNamesOverlapping(name, context, isForeign);
  return served?.domain;
}
