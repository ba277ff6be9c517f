import { CERTIFICATES, type Certificate } from "../../api/certificate.ts";
import { covers, DEFAULT_SITE } from "../../api/domain.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, findCondition, isFault, stalled } from "../../api/status.ts";
import { type Offer, offersFor, permittedNames } from "../../platform/pki/material.ts";
import { follow } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { automaticKey, isAutomatic } from "./automatic.ts";
import { type Candidate, candidateFinder } from "./candidates.ts";
import { type Fallback, fallbackFinder } from "./fallback.ts";
import type { TlsHost } from "./tls-host.ts";
import type { TrustContext } from "./trust.ts";

export interface Coverage {
  /** For each domain, the key pairs to serve, best first. */
  keyPairs: { domain: string; offers: Offer[] }[];
  /** The names that the host's automatic Certificate should have. */
  automatic: string[];
  faults: Fault[];
}

/** The certificates of one domain of a host. */
export interface Selection {
  /** The Certificates that the host accepts, best first. The automatic one is not among them. */
  candidates: Candidate[];
  /** Present only while no candidate and no automatic Certificate has anything to serve. */
  fallback?: Fallback;
  offers: Offer[];
  needsAutomatic: boolean;
  faults: Fault[];
}

const FIELD = "spec.tls.certificate";

export function resolveCoverage(host: TlsHost, domains: string[], view: View, settings: RoutingSettings): Coverage {
  const select = certificateSelector(host, { view, settings });
  const selections = domains.map((domain) => ({ domain, selection: select(domain) }));
  // A fault of the named Certificate is the same for every domain.
  const faults = new Map(
    selections.flatMap(({ selection }) => selection.faults.map((fault) => [fault.message, fault])),
  );
  return {
    keyPairs: selections.map(({ domain, selection }) => ({ domain, offers: selection.offers.slice() })),
    automatic: selections.filter(({ selection }) => selection.needsAutomatic).map(({ domain }) => domain),
    faults: [...faults.values()],
  };
}

interface Finders {
  matching: (domain: string) => Candidate[];
  fallback: (domain: string) => Fallback | undefined;
}

/** Gives the certificates for each domain of one host. It remembers its lookups, so use it for one computation only. */
export function certificateSelector(host: TlsHost, context: TrustContext): (domain: string) => Selection {
  const finders = { matching: candidateFinder(host, context), fallback: fallbackFinder(host, context.view) };
  return (domain) =>
    domain === DEFAULT_SITE
      ? selectForDefaultSite(host, context.view)
      : selectCertificates(host, domain, finders, context.view);
}

/** A default site presents the Certificate that it names, whichever names that has, and never gets one of its own. */
function selectForDefaultSite(host: TlsHost, view: View): Selection {
  const none = { candidates: [], offers: [], needsAutomatic: false };
  if (!host.namedCertificate) return { ...none, faults: [] };
  const certificate = follow(CERTIFICATES, { field: FIELD, from: host, to: host.namedCertificate }, view);
  if (isFault(certificate)) return { ...none, faults: [certificate] };
  const offersByName = permittedNames(certificate, view)
    .values()
    .map((name) => offersFor(certificate, name, view));
  const offers = offersByName.find((found) => found.length > 0) ?? [];
  const faults = offers.length > 0 ? [] : [pending(certificate, "the default site", view)];
  return { ...none, candidates: [{ certificate, offers }], offers, faults };
}

function selectCertificates(host: TlsHost, domain: string, finders: Finders, view: View): Selection {
  const named = namedCertificate(host, domain, view);
  const faults = isFault(named) ? [named] : [];
  const chosen = [host.ownCertificate, isFault(named) ? undefined : named]
    .filter((certificate) => certificate !== undefined)
    .map((certificate) => ({ certificate, offers: offersFor(certificate, domain, view) }));
  const candidates = inOrder(chosen, finders.matching(domain));
  const accepted = candidates.flatMap(({ offers }) => offers);
  if (accepted.length > 0) return { candidates, offers: accepted, needsAutomatic: false, faults };

  // An automatic certificate stays in service until the user's own has something to serve.
  const namesake = view.get(CERTIFICATES, automaticKey(keyOf(host.metadata)));
  const automatic = namesake && isAutomatic(namesake) ? namesake : undefined;
  const issued = automatic ? offersFor(automatic, domain, view) : [];
  const hasNoChoice = candidates.length === 0 && !named;
  if (issued.length > 0) {
    const needsAutomatic = hasNoChoice || covers(automatic?.spec.domains ?? [], domain);
    return { candidates, offers: issued, needsAutomatic, faults };
  }

  const fallback = finders.fallback(domain);
  const selection = { candidates, fallback, offers: fallback?.offers ?? [] };
  if (fallback?.isInherited || isFault(named)) return { ...selection, needsAutomatic: false, faults };
  const fault =
    namesake && !automatic && hasNoChoice
      ? nameTaken(namesake, domain)
      : pending(candidates[0]?.certificate ?? automatic, domain, view);
  return { ...selection, needsAutomatic: hasNoChoice, faults: [fallback ? withFallback(fault, fallback) : fault] };
}

/** The Certificates that the host has chosen come before those that match its domain. Each is listed once. */
function inOrder(chosen: Candidate[], matching: Candidate[]): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const candidate of [...chosen, ...matching]) {
    const key = keyOf(candidate.certificate.metadata);
    if (!candidates.has(key)) candidates.set(key, candidate);
  }
  return [...candidates.values()];
}

/** The Certificate that the host names, or why it cannot serve the domain. */
function namedCertificate(host: TlsHost, domain: string, view: View): Certificate | Fault | undefined {
  const to = host.namedCertificate;
  // A host that names its own automatic Certificate asks for what it gets by default.
  if (!to || referenceKey(host.metadata, to) === automaticKey(keyOf(host.metadata))) return undefined;
  const certificate = follow(CERTIFICATES, { field: FIELD, from: host, to }, view);
  if (isFault(certificate) || covers(permittedNames(certificate, view), domain)) return certificate;
  const subject = `${FIELD}: Certificate "${keyOf(certificate.metadata)}"`;
  const fix = "add the name to its spec.domains, and check that its namespace may claim the name";
  return stalled("NameNotCovered", `${subject} does not cover ${domain}; ${fix}`);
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

function withFallback(fault: Fault, { certificate }: Fallback): Fault {
  const served = `Certificate ${keyOf(certificate.metadata)} is served meanwhile`;
  return { ...fault, message: `${fault.message}; ${served}, and is kept only if you name it in ${FIELD}` };
}
