import type { DNSProvider } from "../../../api/dns-provider.ts";
import { canonicalDomain, isWildcard } from "../../../api/domain.ts";
import type { TxtRecord } from "./provider.ts";

/** The Secret for a record: by its exact name, else the nearest wildcard, else its zone, else the catch-all. */
export function credentialsFor({ spec }: DNSProvider, record: Pick<TxtRecord, "name" | "zone">): string {
  const name = record.name.replace(/^_acme-challenge\./, "");
  const zones = spec.zones.map((zone) => ({ ...zone, match: canonicalDomain(zone.match) ?? "" }));
  const wildcards = zones.filter(({ match }) => isWildcard(match) && `.${name}`.endsWith(match.slice(1)));
  const chosen =
    zones.find(({ match }) => match === name) ??
    wildcards.sort((a, b) => b.match.length - a.match.length)[0] ??
    zones.find(({ match }) => match === record.zone);
  return (chosen ?? spec).credentialsSecret;
}
