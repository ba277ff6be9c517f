import { hostPort } from "../../api/address.ts";
import type { Backend, Forward } from "../../model/rule.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import { type Handler, headerOps, literal } from "./json.ts";

/** Caddy adds X-Forwarded-For, -Proto and -Host by itself. */
const PROXY_HEADERS = { "X-Real-IP": "{http.vars.client_ip}", "X-Forwarded-Port": "{http.vars.charon_port}" };
const ALL_PROXY_HEADERS = [...Object.keys(PROXY_HEADERS), "X-Forwarded-For", "X-Forwarded-Proto", "X-Forwarded-Host"];

export function reverseProxy(target: Forward, options: HostOptions): Handler {
  // Towards an HTTPS upstream Caddy would send the upstream's address as Host.
  const host = target.hostHeader ? literal(target.hostHeader) : target.tls && "{http.request.hostport}";
  const request = headerOps(options.requestHeaders, {
    set: { ...(options.proxyHeaders && PROXY_HEADERS), ...(host && { Host: host }) },
    remove: options.proxyHeaders ? [] : ALL_PROXY_HEADERS,
  });
  return {
    handler: "reverse_proxy",
    ...upstreams(target.backend),
    transport: target.isPortal ? { protocol: "charon_operator" } : transport(target),
    headers: { request },
  };
}

function upstreams(backend: Backend): object {
  const name = literal(backend.host);
  if (backend.type === "address") return { upstreams: [{ dial: hostPort(name, backend.port) }] };
  const source =
    backend.type === "pods"
      ? { source: "charon_dns", name, port: String(backend.port) }
      : { source: "srv", name, service: literal(backend.portName), proto: "tcp" };
  // A pod may have gone since the last look-up; then another is tried.
  return { dynamic_upstreams: { ...source, refresh: "2s" }, load_balancing: { retries: 3 } };
}

function transport({ h2c, tls, timeoutMs, deniedNetworks }: Forward): object {
  return {
    protocol: deniedNetworks ? "charon_http" : "http",
    deny: deniedNetworks && { prefixes: deniedNetworks },
    versions: h2c ? ["h2c"] : tls ? undefined : ["1.1"],
    // Otherwise Go asks for gzip on behalf of clients that did not, and unpacks it again.
    compression: false,
    response_header_timeout: `${timeoutMs}ms`,
    tls: tls && {
      server_name: tls.serverName && literal(tls.serverName),
      insecure_skip_verify: tls.insecure || undefined,
      handshake_timeout: "10s",
      ca: tls.roots && { provider: "inline", trusted_ca_certs: tls.roots },
    },
  };
}
