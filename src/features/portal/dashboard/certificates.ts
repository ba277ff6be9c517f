import { CERTIFICATE_LISTING, type CertificateRow, certificatesFor } from "../model/certificates.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import type { Page } from "../pages/layout.ts";
import { list } from "./list.ts";
import { badge, withNote } from "./parts.ts";
import { relativeTime, wordingOf } from "./wording.ts";

function faultOf({ conditions }: CertificateRow): string | undefined {
  return conditions.find(({ type, status }) => type === "Ready" && status !== "True")?.message;
}

export function certificatesPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const body = list(c, {
    label: t.nav.certificates,
    rows: certificatesFor(portal, userOf(c)),
    listing: CERTIFICATE_LISTING,
    sort: "expiry",
    columns: [
      { title: t.domains, sort: "name", cell: ({ key, domains }) => withNote(domains.join(", "), key) },
      { title: t.state, sort: "state", cell: (row) => withNote(badge(t, row.state), faultOf(row)) },
      { title: t.issuer, sort: "issuer", cell: ({ issuer }) => issuer },
      {
        title: t.expires,
        sort: "expiry",
        cell: ({ notAfter }) => withNote(relativeTime(t, notAfter), notAfter?.slice(0, 10)),
      },
      { title: t.renews, cell: ({ renewAt }) => relativeTime(t, renewAt) },
    ],
  });
  return { title: t.nav.certificates, body };
}
