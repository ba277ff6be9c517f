import { type Certificate, type CertificateStatus, issuedSecretKey } from "../../api/certificate.ts";
import { SECRETS } from "../../api/core.ts";
import { ALLOWED_DOMAINS, canonicalDomains, covers } from "../../api/domain.ts";
import { type Fault, findCondition, stalled } from "../../api/status.ts";
import { materialOf, permittedNames } from "../../platform/pki/material.ts";
import { receiptsOf } from "../../platform/pki/receipt.ts";
import { isVouchedFor, type TrustContext } from "../../sources/certificate/trust.ts";
import { conflictingDomain } from "../../sources/hosts/served-names.ts";

type IssuedNames = NonNullable<CertificateStatus["issued"]>;

interface Subject {
  certificate: Certificate;
  /** The name of its issuer, with the default applied. */
  issuer: string;
  /** Its status as the operator last set it. */
  status: CertificateStatus | undefined;
}

export interface Admission {
  /** The names that may be issued by any challenge, or by the internal CA. */
  allowed: string[];
  /** The names that have not been issued before, and that overlap a `domain` of another namespace. */
  conflicts: { name: string; domain: string }[];
  /** The allowed names that are new here, and for which the CA may still hold another namespace's proof by DNS-01. */
  provenByOthers: string[];
  /** What `status.issued` should say. */
  issued: IssuedNames;
}

const CONFLICT = "DomainConflict";

/**
 * The names that this Certificate has had from an issuer. The evidence is what the operator wrote: the Certificate's
 * status, which outlives the Secret, and the Secret's receipt, which outlives the Certificate. If the issuer has issued
 * none, the result is the record of the previous issuer, so that changing the issuer by mistake can be undone.
 */
function issuedNames({ certificate, issuer, status }: Subject, { view, settings }: TrustContext): IssuedNames {
  const receipt = receiptsOf(settings.certificates.caSecret, view)?.read(
    view.get(SECRETS, issuedSecretKey(certificate)),
  );
  const recorded = new Set([status?.issued, receipt].flatMap((one) => (one?.issuer === issuer ? one.names : [])));
  const earlier = wasIssuedByFirstRelease(status) ? (materialOf(certificate, view).issued?.names ?? []) : [];
  const names = canonicalDomains(certificate.spec.domains).filter(
    (name) => recorded.has(name) || covers(earlier, name),
  );
  return names.length === 0 && status?.issued && status.issued.issuer !== issuer ? status.issued : { issuer, names };
}

/** The first release left no record but the rest of the status. It never refused a name, so a refusal is not its work. */
function wasIssuedByFirstRelease(status: CertificateStatus | undefined): boolean {
  if (!status || status.issued || findCondition(status, "Issued")?.reason === CONFLICT) return false;
  return status.source === "Issued" || status.renewAt !== undefined;
}

/** Decides which of a Certificate's names its issuer may be asked for. */
export function admit(subject: Subject, context: TrustContext): Admission {
  const { certificate, issuer } = subject;
  const issued = issuedNames(subject, context);
  const issuedBefore = issued.issuer === issuer ? issued.names : [];
  const admission: Admission = { allowed: [], conflicts: [], provenByOthers: [], issued };
  for (const name of permittedNames(certificate, context.view)) {
    const domain = issuedBefore.includes(name) ? undefined : conflictingDomain(certificate, name, context);
    if (domain) admission.conflicts.push({ name, domain });
    else admission.allowed.push(name);
  }
  admission.provenByOthers = admission.allowed.filter(
    (name) => !issuedBefore.includes(name) && isProvenElsewhere(certificate, name, context),
  );
  return admission;
}

function isProvenElsewhere(
  { metadata: { namespace = "" }, spec }: Certificate,
  name: string,
  context: TrustContext,
): boolean {
  if (!spec.dnsProvider || isVouchedFor(namespace, name, context)) return false;
  const receipts = receiptsOf(context.settings.certificates.caSecret, context.view);
  return Boolean(
    receipts && context.view.find(receipts.provenByName, name).some(({ metadata }) => metadata.namespace !== namespace),
  );
}

export function conflictFault(conflicts: Admission["conflicts"]): Fault | undefined {
  const [first] = conflicts;
  if (!first) return undefined;
  const names = conflicts.map(({ name }) => name).join(", ");
  const fix =
    "use an ACME issuer with a dnsProvider, name this Certificate in that host's spec.tls.certificate, or ask an " +
    `administrator to add this namespace to security.policyNamespaces or to grant it the name in ${ALLOWED_DOMAINS}`;
  return stalled(CONFLICT, `spec.domains: another namespace serves ${first.domain}, so ${names} is not issued; ${fix}`);
}
