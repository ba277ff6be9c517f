import { type Certificate, issuedSecretName } from "../../api/certificate.ts";
import { NAMESPACES, SECRETS } from "../../api/core.ts";
import { ALLOWED_DOMAINS, canonicalDomain, covers, namespaceAllows } from "../../api/domain.ts";
import { isManaged } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";
import type { View } from "../../platform/store/view.ts";

export function nameFaults({ metadata, spec }: Certificate, view: View): Fault[] {
  const namespace = view.get(NAMESPACES, metadata.namespace ?? "");
  if (!namespace) return [awaiting("Issuing", "Waiting to see the Certificate's namespace")];
  return spec.domains.flatMap((typed, position) => {
    const field = `spec.domains[${position}]`;
    const name = canonicalDomain(typed);
    if (!name) return stalled("InvalidDomain", `${field}: "${typed}" is not a valid domain name`);
    const fix = `add it to the namespace's ${ALLOWED_DOMAINS} annotation`;
    return namespaceAllows(namespace, name)
      ? []
      : stalled("DomainNotAllowed", `${field}: this namespace may not claim ${name}; ${fix}`);
  });
}

/** A Secret that the operator did not make is never overwritten. */
export function secretTaken(certificate: Certificate, view: View): Fault | undefined {
  const name = issuedSecretName(certificate);
  const secret = view.get(SECRETS, keyOf({ namespace: certificate.metadata.namespace, name }));
  if (!secret || isManaged(secret)) return undefined;
  const fix = "to serve it, name it in spec.customSecret; otherwise delete it or rename the Certificate";
  return stalled("SecretInUse", `Secret "${name}" exists and is not Charon's; ${fix}`);
}

/** Why the custom certificate cannot be served for all the names, if it cannot. */
export function customFault(custom: KeyPair | Fault, names: string[], view: View): Fault | undefined {
  if (isFault(custom)) return custom;
  const subject = "spec.customSecret: the certificate";
  if (view.reached(custom.notAfter))
    return stalled("Expired", `${subject} expired at ${isoTime(custom.notAfter)}; replace it`);
  if (!view.reached(custom.notBefore))
    return awaiting("NotYetValid", `${subject} is not valid until ${isoTime(custom.notBefore)}`);
  const missing = names.filter((name) => !covers(custom.names, name));
  if (missing.length === 0) return undefined;
  const has = custom.names.join(", ") || "no DNS name (a common name alone does not count)";
  return stalled("NameNotCovered", `${subject} does not cover ${missing.join(", ")}; it has ${has}`);
}
