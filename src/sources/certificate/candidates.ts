// Finds the Certificates that a host accepts. Each lookup lists only what its own namespace, an administrator or the
// operator has written, so a host is neither slowed nor woken by the Certificates of a namespace that it does not trust.
import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { NAMESPACES, SECRETS } from "../../api/core.ts";
import { ALLOWED_DOMAINS, canonicalDomains, namesCovering } from "../../api/domain.ts";
import { byAge, type KubeObject, keyOf } from "../../api/object.ts";
import { type Offer, permittedNames } from "../../platform/pki/material.ts";
import { receiptsOf } from "../../platform/pki/receipt.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import { isAutomatic } from "./automatic.ts";
import { inheritedBy } from "./inherited-shares.ts";
import type { TlsHost } from "./tls-host.ts";
import { type Basis, basisFor, offersOn, type TrustContext } from "./trust.ts";

export interface Candidate {
  certificate: Certificate;
  /** What it has to serve for the domain now, best first. */
  offers: Offer[];
}

/** An automatic Certificate serves only its own host, so it is never found by name. */
export function matchedNames(certificate: Certificate): string[] {
  return isAutomatic(certificate) ? [] : canonicalDomains(certificate.spec.domains);
}

const BY_NAMESPACE_AND_NAME: Index<Certificate> = {
  name: "certificate-namespace-name",
  of: CERTIFICATES,
  values: (certificate) => matchedNames(certificate).map((name) => `${certificate.metadata.namespace} ${name}`),
};

/** Any tenant can add to this index, so a host that has a working certificate should not need to read it. */
export const SHARED_BY_NAME: Index<Certificate> = {
  name: "certificate-shared-name",
  of: CERTIFICATES,
  values: (certificate) => (certificate.spec.sharedWith.length > 0 ? matchedNames(certificate) : []),
};

const NAMESPACES_BY_GRANT: Index = {
  name: "namespace-grant",
  of: NAMESPACES,
  values: ({ metadata }) => canonicalDomains(metadata.annotations?.[ALLOWED_DOMAINS]?.split(/[\s,]+/) ?? []),
};

/** If more namespaces than this are granted a name, one lookup by name costs less than one for each namespace. */
const MOST_NAMESPACE_LOOKUPS = 16;

/** A namespace can make thousands of Certificates for one name. A host considers this many, and parses no others. */
const MOST_CONSIDERED = 16;

/** The oldest few, oldest first, without sorting them all. */
export function oldestFew(certificates: Certificate[]): Certificate[] {
  const oldest: Certificate[] = [];
  for (const certificate of certificates) {
    const last = oldest[MOST_CONSIDERED - 1];
    if (last && byAge(certificate, last) > 0) continue;
    const position = oldest.findIndex((other) => byAge(certificate, other) < 0);
    oldest.splice(position < 0 ? oldest.length : position, 0, certificate);
    oldest.splice(MOST_CONSIDERED);
  }
  return oldest;
}

/** Looks each name up once, because the domains of a host are often under one wildcard. */
export function oncePerName<T>(lookUp: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  return (name) => {
    const found = known.get(name) ?? lookUp(name);
    known.set(name, found);
    return found;
  };
}

/**
 * Gives the candidates for each domain of a host. The host's own namespace comes before others, then an exact name
 * before a wildcard, then the oldest.
 */
export function candidateFinder(host: TlsHost, context: TrustContext): (domain: string) => Candidate[] {
  const { view } = context;
  const { namespace = "" } = host.metadata;
  function accepted(found: Certificate[], name: string): { certificate: Certificate; basis: Basis }[] {
    const trusted = found.filter((certificate) => basisFor(host, certificate, name, context));
    return oldestFew(trusted).flatMap((certificate) => {
      const basis = basisFor(host, certificate, name, context);
      const hasName = !isAutomatic(certificate) && permittedNames(certificate, view).includes(name);
      return basis && hasName ? { certificate, basis } : [];
    });
  }
  const own = oncePerName((name) => accepted(view.find(BY_NAMESPACE_AND_NAME, `${namespace} ${name}`), name));
  const foreign = oncePerName((name) => accepted(foreignCertificates(namespace, name, context), name));
  return (domain) => {
    const names = namesCovering(domain);
    return [...names.flatMap(own), ...names.flatMap(foreign)].flatMap(({ certificate, basis }) => {
      const offers = offersOn(basis, certificate, domain, view);
      // A host does not wait for an ordinary namespace's Certificate, which may never have anything to serve.
      return offers.length === 0 && (basis === "Inherited" || basis === "Dns01") ? [] : { certificate, offers };
    });
  };
}

/** A superset of the other namespaces' Certificates that `basisFor` accepts without their being named. */
function foreignCertificates(namespace: string, name: string, context: TrustContext): Certificate[] {
  const { view, settings } = context;
  const within = (other: string): Certificate[] =>
    other === namespace ? [] : view.find(BY_NAMESPACE_AND_NAME, `${other} ${name}`);
  const grantees = granteesOf(name, view);
  const granted =
    grantees.length > MOST_NAMESPACE_LOOKUPS
      ? view.find(SHARED_BY_NAME, name)
      : grantees.flatMap(({ metadata }) => within(metadata.name));
  const inherited = inheritedBy(namespace, name, view.get(SECRETS, settings.certificates.inheritedSharesSecret));
  const listed = [...inherited, ...provenKeys(name, context)].flatMap((key) => view.get(CERTIFICATES, key) ?? []);
  return [...settings.security.policyNamespaces.flatMap(within), ...granted, ...listed];
}

/** A wildcard in `allowed-domains` grants the whole subtree, so every parent of the name is looked up. */
function granteesOf(name: string, view: View): KubeObject[] {
  const parents = [...name.matchAll(/\./g)].map(({ index }) => `*${name.slice(index)}`);
  return [...new Set([name, ...parents])].flatMap((grant) => view.find(NAMESPACES_BY_GRANT, grant));
}

function provenKeys(name: string, { view, settings }: TrustContext): string[] {
  const receipts = receiptsOf(settings.certificates.caSecret, view);
  if (!receipts) return [];
  return view
    .find(receipts.provenByName, name)
    .map((secret) => keyOf({ namespace: secret.metadata.namespace, name: receipts.read(secret)?.certificate ?? "" }));
}
