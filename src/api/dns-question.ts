import { domainToASCII } from "node:url";

/** The name, record type and DNS server in a monitor's `dns://` URL. */
export function dnsQuestionOf(url: URL): { name: string; type: string; server: string | null } {
  const name = domainToASCII(url.hostname);
  return { name, type: (url.searchParams.get("type") ?? "A").toUpperCase(), server: url.searchParams.get("server") };
}
