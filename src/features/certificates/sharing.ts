import type { Certificate } from "../../api/certificate.ts";
import { ALLOWED_DOMAINS, namesCovering } from "../../api/domain.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { type Condition, conditionOf } from "../../api/status.ts";
import { permittedNames } from "../../platform/pki/material.ts";
import { SHARED_CONDITION } from "../../sources/certificate/inherited-shares.ts";
import { basisFor, isVouchedFor, type TrustContext } from "../../sources/certificate/trust.ts";
import { servedNamesOverlapping } from "../../sources/hosts/served-names.ts";

/** For a shared Certificate: whether the hosts that it covers in those namespaces accept it, and if not, why. */
export function sharedCondition(certificate: Certificate, context: TrustContext): Condition | undefined {
  if (certificate.spec.sharedWith.length === 0) return undefined;
  const domain = refusingDomain(certificate, context);
  if (!domain) {
    const message = "Every host that it covers and is shared with accepts it";
    return conditionOf(SHARED_CONDITION, true, { reason: "Accepted", message });
  }
  const message =
    `Another namespace serves ${domain}, and this Certificate does not replace that host's own certificate; ` +
    `name ${keyOf(certificate.metadata)} in the host's spec.tls.certificate, have it issued by DNS-01, or ask an ` +
    `administrator to add this namespace to security.policyNamespaces or to grant it the name in ${ALLOWED_DOMAINS}`;
  return conditionOf(SHARED_CONDITION, false, { reason: "NotTrusted", message });
}

function refusingDomain(certificate: Certificate, context: TrustContext): string | undefined {
  const names = permittedNames(certificate, context.view);
  for (const name of names) {
    if (isVouchedFor(certificate.metadata.namespace ?? "", name, context)) continue;
    const [served] = servedNamesOverlapping(name, context, ({ domain, host, usesTls }) => {
      if (!usesTls || !isVisibleFrom(certificate, host.metadata.namespace)) return false;
      const accepts = (one: string): boolean => basisFor(host, certificate, one, context) !== undefined;
      return !accepts(name) && !namesCovering(domain).some((other) => names.includes(other) && accepts(other));
    });
    if (served) return served.domain;
  }
  return undefined;
}
