import { CERTIFICATES, type Certificate } from "../../../api/certificate.ts";
import type { CharonUser } from "../../../api/charon-user.ts";
import { keyOf } from "../../../api/object.ts";
import type { ProxyHost } from "../../../api/proxy-host.ts";
import type { Condition } from "../../../api/status.ts";
import { automaticKey, isAutomatic } from "../../../sources/certificate/automatic.ts";
import { certificateSelector } from "../../../sources/certificate/coverage.ts";
import { tlsHostOf } from "../../../sources/certificate/tls-host.ts";
import type { Portal } from "../pages/context.ts";
import { visibleHosts } from "./hosts.ts";
import type { Listing } from "./listing.ts";
import { type Identity, identityOf } from "./scope.ts";

export interface CertificateRow extends Identity {
  domains: string[];
  state: NonNullable<NonNullable<Certificate["status"]>["state"]>;
  /** Who signed the certificate that is served. */
  issuer?: string;
  notAfter?: string;
  renewAt?: string;
  conditions: Condition[];
}

export const CERTIFICATE_LISTING: Listing<CertificateRow, "name" | "expiry" | "issuer" | "state"> = {
  text: ({ key, domains, issuer = "", state }) => `${key} ${domains.join(" ")} ${issuer} ${state}`,
  sorts: {
    name: ({ key }) => key,
    expiry: ({ notAfter }) => notAfter,
    issuer: ({ issuer }) => issuer,
    state: ({ state }) => state,
  },
};

export function certificatesFor(portal: Portal, user: CharonUser): CertificateRow[] {
  const certificates =
    user.spec.role === "Admin"
      ? portal.store.all(CERTIFICATES)
      : new Set(visibleHosts(portal, user).flatMap((host) => serving(host, portal)));
  return [...certificates].map(({ metadata, spec, status }) => ({
    ...identityOf(metadata),
    domains: spec.domains,
    state: status?.state ?? "Pending",
    issuer: status?.issuer,
    notAfter: status?.notAfter,
    renewAt: status?.renewAt,
    conditions: status?.conditions ?? [],
  }));
}

function serving(host: ProxyHost, { view, routing: settings }: Portal): Certificate[] {
  if (!host.spec.tls.enabled) return [];
  const namesake = view.get(CERTIFICATES, automaticKey(keyOf(host.metadata)));
  const select = certificateSelector(tlsHostOf(host), { view, settings });
  const chosen = (host.status?.domains ?? []).flatMap((domain) => {
    const { candidates, fallback } = select(domain);
    return [...candidates, ...(fallback ? [fallback] : [])].map(({ certificate }) => certificate);
  });
  return namesake && isAutomatic(namesake) ? [namesake, ...chosen] : chosen;
}
