import { isIP } from "node:net";
import type { CertificateStatus } from "../../api/certificate.ts";
import type { DnsLookup } from "./dns/lookup.ts";
import { recogniseProvider } from "./dns/recognise.ts";
import type { Findings } from "./progress.ts";

/** Status shows the DNS records of this many of a Certificate's names. */
const NAMES_SHOWN = 10;

export async function detectProvider(lookup: DnsLookup, [name = ""]: string[]): Promise<Findings> {
  const servers = await lookup
    .zoneOf(name.replace("*.", ""))
    .then((zone) => lookup.nameServers(zone))
    .catch(() => []);
  return { detectedDnsProvider: recogniseProvider(servers) };
}

/** What HTTP-01 needs of DNS, and what DNS has. `proxyAddresses` gives those of a name's entry point, if any. */
export async function diagnoseAddresses(
  lookup: DnsLookup,
  names: string[],
  proxyAddresses: (name: string) => string[],
): Promise<Findings> {
  const shown = names.slice(0, NAMES_SHOWN);
  const typeOf = (address: string): string => ({ 4: "A", 6: "AAAA" })[isIP(address)] ?? "CNAME";
  const wanted = (addresses: string[]): { type: string; value: string }[] =>
    addresses.length > 0
      ? addresses.map((value) => ({ type: typeOf(value), value }))
      : [{ type: "A", value: "the proxy's public address" }];
  const observed = await Promise.all(shown.map((name) => observe(lookup, name).catch(() => [])));
  return {
    dnsRequirements: shown.flatMap((name) => wanted(proxyAddresses(name)).map((record) => ({ name, ...record }))),
    observedRecords: observed.flat(),
  };
}

async function observe(lookup: DnsLookup, name: string): Promise<NonNullable<CertificateStatus["observedRecords"]>> {
  const [{ A, AAAA }, caa] = await Promise.all([lookup.addresses(name), lookup.caa(name).catch(() => undefined)]);
  return [
    { type: "A", name, values: A.sort() },
    ...(AAAA.length > 0 ? [{ type: "AAAA", name, values: AAAA.sort() }] : []),
    ...(caa ? [{ type: "CAA", ...caa }] : []),
  ];
}
