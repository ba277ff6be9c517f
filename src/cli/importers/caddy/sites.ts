import { z } from "zod";
import { type Route, type Server, wildcardOver } from "./config.ts";
import type { Site } from "./trace.ts";

const names = z.array(z.string()).catch([]);
const KNOWN = /^(listen|routes|tls_connection_policies|automatic_https|logs)$/;
const TUNING =
  /^(errors|named_routes|protocols|metrics|trusted_proxies\w*|client_ip_headers|\w+_timeout|keepalive\w*|max_header_bytes|enable_full_duplex|strict_sni_host|allow_0rtt)$/;

/** The names in every host matcher, at any depth. */
function hostsIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    if (key === "headers" || key === "request" || key === "response") return [];
    return key === "host" ? names.parse(inner).map((name) => name.toLowerCase()) : hostsIn(inner);
  });
}

/**
 * One site for each name that the server mentions. A site has only the routes that can match its name, so that the
 * import takes linear time.
 */
export function sitesOf(server: Server, note: (text: string) => void): Site[] {
  const positions = new Map<string, number[]>();
  for (const [position, { match }] of server.routes.entries()) {
    const named = match.length > 0 && match.every((set) => set.host);
    for (const host of named ? match.flatMap((set) => names.parse(set.host)) : [""]) {
      const key = host.toLowerCase();
      positions.set(key, [...(positions.get(key) ?? []), position]);
    }
  }
  if (positions.has("")) note("routes without a host name are carried over only for the names that the file mentions");
  const options = Object.keys(server).filter((name) => !KNOWN.test(name));
  for (const name of options.filter((option) => TUNING.test(option))) note(`${name} is not carried over`);
  const lost = [
    ...options.filter((name) => !TUNING.test(name)).map((name) => `the server's ${name} is not carried over`),
    ...(server.listen.some((address) => /^(tcp[46]?\/)?(0\.0\.0\.0|\[::\])?:/.test(address))
      ? []
      : [`Caddy listens only on ${server.listen.join(", ")}, and Charon on every address`]),
  ];
  return [...new Set(hostsIn(server.routes))].map((domain) => ({
    domain,
    routes: [...new Set([domain, wildcardOver(domain), ""].flatMap((key) => positions.get(key) ?? []))]
      .sort((a, b) => a - b)
      .flatMap((position): Route | [] => server.routes[position] ?? []),
    behindProxies: Boolean(server.trusted_proxies),
    patterns: new Set(),
    lost: new Set(lost),
    notes: new Set(),
  }));
}
