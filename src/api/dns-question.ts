import { domainToASCII } from "node:url";

/** What a monitor's `dns://` URL asks, and whom. */
export function dnsQuestionOf(url: URL): { name: string; type: string; server: string | null } {
  const name = domainToASCII(url.hostname);
  return { name, type: (url.searchParams.get("type") ?? "A").toUpperCase(), server: url.searchParams.get("server") };
}
