import { NAMESPACES } from "../../api/core.ts";
import { canonicalDomains, isWildcard, namesCovering, namespaceAllows } from "../../api/domain.ts";
import { byAge, keyOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { type TlsHost, tlsHostOf } from "./tls-host.ts";

/** A domain, and the host that owns it. */
export interface ServedName {
  domain: string;
  host: TlsHost;
  usesTls: boolean;
}

/** Lists a host under each of its domains, and under the wildcard that covers each. */
const HOSTS_BY_COVERING_NAME: Index<ProxyHost> = {
  name: "host-covering-name",
  of: PROXY_HOSTS,
  values: ({ spec }) => (spec.enabled ? canonicalDomains(spec.domains).flatMap(namesCovering) : []),
};

const HOSTS_BY_DOMAIN: Index<ProxyHost> = {
  name: "host-own-domain",
  of: PROXY_HOSTS,
  values: ({ spec }) => (spec.enabled ? canonicalDomains(spec.domains) : []),
};

/**
 * Who serves the requests that a certificate for this name is good for. For an exact name that is its owner, or else
 * the owner of the wildcard above it. For a wildcard it is its owner, and the owner of each exact name that it covers.
 *
 * A wildcard may cover thousands of hosts. So the result is lazy, and has only what `matters` accepts: the owner of
 * any other domain is not looked up, and the caller does not come to depend on it.
 */
export function* servedNamesOverlapping(
  name: string,
  view: View,
  matters: (served: ServedName) => boolean = () => true,
): Generator<ServedName> {
  if (!isWildcard(name)) {
    const [, wildcard] = namesCovering(name);
    const served = ownerOf(name, view) ?? (wildcard && ownerOf(wildcard, view));
    if (served && matters(served)) yield served;
    return;
  }
  const seen = new Set<string>();
  for (const claimant of view.find(HOSTS_BY_COVERING_NAME, name)) {
    for (const domain of canonicalDomains(claimant.spec.domains)) {
      if (seen.has(domain) || !namesCovering(domain).includes(name) || !matters(servedBy(claimant, domain))) continue;
      seen.add(domain);
      const served = ownerOf(domain, view);
      if (served && matters(served)) yield served;
    }
  }
}

function servedBy(host: ProxyHost, domain: string): ServedName {
  return { domain, host: tlsHostOf(host), usesTls: host.spec.tls.enabled };
}

/** A domain belongs to the host whose status lists it, or else to the oldest. */
function ownerOf(domain: string, view: View): ServedName | undefined {
  const claimants = view.find(HOSTS_BY_DOMAIN, domain).filter(({ metadata }) => {
    const namespace = view.get(NAMESPACES, metadata.namespace ?? "");
    return namespace && namespaceAllows(namespace, domain);
  });
  const holds = ({ metadata }: ProxyHost): boolean =>
    claimants.length === 1 || Boolean(view.status(PROXY_HOSTS, keyOf(metadata))?.domains?.includes(domain));
  const owner = claimants.sort(byAge).find(holds) ?? claimants[0];
  return owner && servedBy(owner, domain);
}
