import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

export const LOCAL_NETWORKS: readonly string[] = [
  "10.0.0.0/8",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "fc00::/7",
  "fe80::/10",
  "::1/128",
];

/** An address or range as a CIDR. It accepts what CEL's isIP and isCIDR do: no zones, no IPv4-mapped form. */
export function parsePrefix(value: string): string | undefined {
  const [, host = "", bits] = /^([^/%]+)(?:\/(0|[1-9][0-9]*))?$/.exec(value) ?? [];
  const family = isIP(host);
  if (family === 0 || (family === 6 && ipaddr.IPv6.parse(unambiguous(host)).isIPv4MappedAddress())) return undefined;
  const width = family === 4 ? 32 : 128;
  return Number(bits ?? width) <= width ? `${unambiguous(host).toLowerCase()}/${bits ?? width}` : undefined;
}

/** ipaddr.js mistakes `::192.0.2.1` for an IPv4-mapped address, so such an address is rewritten in hexadecimal. */
function unambiguous(address: string): string {
  return isIP(address) === 6 && address.includes(".") ? bareHost(new URL(`http://[${address}]`)) : address;
}

/** Parses an IP address, dropping any IPv6 zone and unmapping an IPv4-mapped one. Throws if it is not an address. */
export function parseAddress(address: string): ipaddr.IPv4 | ipaddr.IPv6 {
  return ipaddr.process(unambiguous(address.replace(/%.*/s, "")));
}

/** The first of the CIDRs that a connection to this address would enter. An unspecified address leads to loopback. */
export function deniedBy(networks: readonly string[], address: string): string | undefined {
  const parsed = parseAddress(address);
  const loopback = ipaddr.parse(parsed.kind() === "ipv4" ? "127.0.0.1" : "::1");
  const reached = parsed.toByteArray().some(Boolean) ? [parsed] : [parsed, loopback];
  return networks.find((network) => {
    const [base, bits] = ipaddr.parseCIDR(network);
    return reached.some((candidate) => candidate.kind() === base.kind() && candidate.match(base, bits));
  });
}

/** `host:port`, with an IPv6 address in brackets. */
export function hostPort(host: string, port: number | string): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

/** A URL's host as a resolver wants it: an IPv6 address loses its brackets. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}
