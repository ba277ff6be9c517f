import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { canonicalDomains, covers, namesCovering } from "../../api/domain.ts";
import { isManaged, isVisibleFrom } from "../../api/kind.ts";
import { byAge, controllerOf, isOwnerless, type KubeObject, keyOf, type ObjectName } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { awaiting, type Fault, findCondition, stalled } from "../../api/status.ts";
import { type Offer, offersFor, permittedNames } from "../../platform/pki/material.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";

export interface Coverage {
  /** For each domain, the key pairs to serve, best first. */
  keyPairs: Record<string, Offer[]>;
  /** The names that the host's automatic Certificate should have. */
  automatic: string[];
  faults: Fault[];
}

/** The host that certificates are chosen for. */
export interface TlsHost {
  metadata: ObjectName;
  /** What an Ingress's `spec.tls` amounts to. It counts whether or not it has been written as a Certificate. */
  ownCertificate?: Certificate;
}

export function automaticKey(hostKey: string): string {
  return `${hostKey}-auto`;
}

/** Whether the operator made this object for a host. A restore, as by Velero, keeps its label and strips its owner. */
export function isAutomatic(object: KubeObject): boolean {
  if (isManaged(object) && isOwnerless(object)) return object.metadata.name.endsWith(automaticKey(""));
  const owner = controllerOf(object);
  return isManaged(object) && owner?.kind === PROXY_HOSTS.kind && automaticKey(owner.name) === object.metadata.name;
}

const CERTIFICATES_BY_NAME: Index<Certificate> = {
  name: "certificate-name",
  of: CERTIFICATES,
  values: (certificate) => (isAutomatic(certificate) ? [] : canonicalDomains(certificate.spec.domains)),
};

/** Users' Certificates that have exactly this name, oldest first. */
export function certificatesNamed(name: string, view: View): Certificate[] {
  const named = view.find(CERTIFICATES_BY_NAME, name);
  return named.filter((certificate) => permittedNames(certificate, view).includes(name)).sort(byAge);
}

/** The host's own namespace comes before others, then an exact name before a wildcard. */
export function candidatesFor(
  { metadata: { namespace }, ownCertificate }: TlsHost,
  domain: string,
  view: View,
): Certificate[] {
  const isForeign = (certificate: Certificate): number => Number(certificate.metadata.namespace !== namespace);
  const matching = new Set(namesCovering(domain).flatMap((name) => certificatesNamed(name, view)));
  const visible = [...matching].filter((one) => isVisibleFrom(one, namespace));
  visible.sort((a, b) => isForeign(a) - isForeign(b));
  if (!ownCertificate) return visible;
  return [ownCertificate, ...visible.filter(({ metadata }) => keyOf(metadata) !== keyOf(ownCertificate.metadata))];
}

export function resolveCoverage(host: TlsHost, domains: string[], view: View): Coverage {
  const coverage: Coverage = { keyPairs: {}, automatic: [], faults: [] };
  const namesake = view.get(CERTIFICATES, automaticKey(keyOf(host.metadata)));
  const automatic = namesake && isAutomatic(namesake) ? namesake : undefined;
  for (const domain of domains) {
    const candidates = candidatesFor(host, domain, view);
    const offers = candidates.flatMap((certificate) => offersFor(certificate, domain, view));
    // An automatic certificate stays in service until the user's own has something to serve.
    const standIn = automatic && offers.length === 0 ? offersFor(automatic, domain, view) : [];
    const isStandingIn = standIn.length > 0 && covers(automatic?.spec.domains ?? [], domain);
    if (candidates.length === 0 || isStandingIn) coverage.automatic.push(domain);
    coverage.keyPairs[domain] = [...offers, ...standIn];
    if (offers.length + standIn.length > 0) continue;
    const isNameTaken = namesake && !automatic && candidates.length === 0;
    coverage.faults.push(isNameTaken ? nameTaken(namesake, domain) : pending(candidates[0] ?? automatic, domain, view));
  }
  return coverage;
}

function nameTaken({ metadata }: Certificate, domain: string): Fault {
  const fix = `add ${domain} to it, or rename it`;
  return stalled("CertificateNameTaken", `Your Certificate "${metadata.name}" has the automatic one's name; ${fix}`);
}

function pending(certificate: Certificate | undefined, domain: string, view: View): Fault {
  if (!certificate) return awaiting("CertificatePending", `Waiting for a certificate for ${domain}`);
  const key = keyOf(certificate.metadata);
  const status = view.status(CERTIFICATES, key);
  const isCurrent = status?.observedGeneration === certificate.metadata.generation;
  const ready = isCurrent ? findCondition(status, "Ready") : undefined;
  if (ready?.status !== "False") return awaiting("CertificatePending", `Waiting for a certificate for ${domain}`);
  const message = `Certificate ${key} has nothing to serve for ${domain}: ${ready.message}`;
  return findCondition(status, "Stalled") ? stalled(ready.reason, message) : awaiting("CertificatePending", message);
}
