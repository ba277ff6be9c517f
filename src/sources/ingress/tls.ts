import { canonicalDomains, namesCovering } from "../../api/domain.ts";
import type { Ingress } from "./ingress.ts";

/** What an Ingress's `spec.tls` says of one domain. */
export interface TlsEntry {
  /** Absent if no entry for the domain names a Secret. */
  secretName?: string;
}

/** Stands for an entry without hosts, which is for all the hosts of its Ingress. */
const ANY_HOST = "";

/** Indexes `spec.tls` once, since an Ingress may have thousands of entries and domains. The first Secret counts. */
export function tlsEntriesOf({ spec }: Ingress): (domain: string) => TlsEntry | undefined {
  const byName = new Map<string, TlsEntry & { position: number }>();
  for (const [position, { hosts, secretName }] of (spec.tls ?? []).entries()) {
    for (const name of hosts?.length ? canonicalDomains(hosts) : [ANY_HOST]) {
      if (!byName.get(name)?.secretName) byName.set(name, { position, secretName: secretName || undefined });
    }
  }
  return (domain) => {
    const entries = [...namesCovering(domain), ANY_HOST].flatMap((name) => byName.get(name) ?? []);
    entries.sort((a, b) => a.position - b.position);
    return entries.find(({ secretName }) => secretName) ?? entries[0];
  };
}
