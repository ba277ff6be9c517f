import { type Certificate, issuedSecretKey } from "../../api/certificate.ts";
import { NAMESPACES, SECRETS } from "../../api/core.ts";
import { ALLOWED_DOMAINS, namespaceAllows } from "../../api/domain.ts";
import { isVisibleFrom } from "../../api/kind.ts";
import { keyOf, referenceKey } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { type Offer, offersFor } from "../../platform/pki/material.ts";
import { receiptsOf } from "../../platform/pki/receipt.ts";
import type { View } from "../../platform/store/view.ts";
import { inheritedBy } from "./inherited-shares.ts";
import type { TlsHost } from "./tls-host.ts";

export interface TrustContext {
  view: View;
  settings: RoutingSettings;
}

/** Why a host accepts a Certificate. */
export type Basis = "SameNamespace" | "Named" | "Administrator" | "Inherited" | "Dns01";

/** Whether an administrator has trusted the namespace, or has granted it the name. No annotation is no grant. */
export function isVouchedFor(namespaceName: string, name: string, { view, settings }: TrustContext): boolean {
  if (settings.security.policyNamespaces.includes(namespaceName)) return true;
  const namespace = view.get(NAMESPACES, namespaceName);
  return namespace?.metadata.annotations?.[ALLOWED_DOMAINS] !== undefined && namespaceAllows(namespace, name);
}

export function isNamedBy({ metadata, namedCertificate }: TlsHost, certificate: Certificate): boolean {
  return Boolean(namedCertificate) && referenceKey(metadata, namedCertificate ?? "") === keyOf(certificate.metadata);
}

/** Whether the certificate in the Certificate's issued Secret was proven by DNS-01 for this name. */
export function isProvenByDns(certificate: Certificate, name: string, { view, settings }: TrustContext): boolean {
  const receipts = receiptsOf(settings.certificates.caSecret, view);
  const receipt = receipts?.read(view.get(SECRETS, issuedSecretKey(certificate)));
  return Boolean(receipt?.dns01 && receipt.names.includes(name));
}

/** Why the host accepts the Certificate for `name`, which is one of the Certificate's names. Undefined if it does not. */
export function basisFor(
  host: TlsHost,
  certificate: Certificate,
  name: string,
  context: TrustContext,
): Basis | undefined {
  const { view, settings } = context;
  const [user = "", owner = ""] = [host.metadata.namespace, certificate.metadata.namespace];
  if (user === owner) return "SameNamespace";
  if (!isVisibleFrom(certificate, user)) return undefined;
  if (isNamedBy(host, certificate)) return "Named";
  if (isVouchedFor(owner, name, context)) return "Administrator";
  const inherited = inheritedBy(user, name, view.get(SECRETS, settings.certificates.inheritedSharesSecret));
  if (inherited.includes(keyOf(certificate.metadata))) return "Inherited";
  return isProvenByDns(certificate, name, context) ? "Dns01" : undefined;
}

/** DNS-01 proves only the issued certificate, and not a custom one that the Certificate's owner puts in front of it. */
export function offersOn(basis: Basis, certificate: Certificate, domain: string, view: View): Offer[] {
  const offers = offersFor(certificate, domain, view);
  return basis === "Dns01" ? offers.filter(({ source }) => source === "Issued") : offers;
}
