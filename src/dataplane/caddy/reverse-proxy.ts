import { hostPort } from "../../api/address.ts";
import { type Backend, type Destination, type Forward, mainBackend } from "../../model/forward.ts";
import { type ForwardOptions, forwardedHeaders } from "./forward.ts";
import { type Handler, literal, subroute, varIs } from "./json.ts";

/*
 * A baseline proxy has only Caddy's reverse_proxy. It sends every request to the heaviest
 * backend, at its cluster address or by DNS. That loses balancing and tuning, but fails no request that it served before.
 */

/** Whether `baselineForward` can serve it. It cannot if the backend needs a handshake that such a proxy does not make. */
export function isForwardInBaseline(forward: Forward): boolean {
  const backend = mainBackend(forward);
  return backend !== undefined && !backend.tls?.client && !backend.tls?.rsaKeyExchange;
}

/** The handlers that follow a rule's own rewrite, for a baseline proxy. */
export function baselineForward(forward: Forward, options: ForwardOptions): Handler[] {
  const backend = mainBackend(forward);
  if (!backend) return [];
  const { basePath, protocol } = backend;
  const handlers: Handler[] = basePath ? [{ handler: "charon_strip_prefix", prefix: "", replacement: basePath }] : [];
  // HTTP/2 has no Upgrade, and a port's appProtocol must not end the WebSockets that worked without it.
  if (protocol === "H2c") {
    const overHttp1 = reverseProxy({ ...backend, protocol: "Http" }, options);
    handlers.push(subroute([{ match: [varIs("charon_upgrade", "true")], handle: [overHttp1] }]));
  }
  return [...handlers, reverseProxy(backend, options)];
}

function reverseProxy(backend: Backend, options: ForwardOptions): Handler {
  // Towards an HTTPS upstream Caddy would send the upstream's address as Host.
  const host = backend.hostHeader ? literal(backend.hostHeader) : backend.tls && "{http.request.hostport}";
  return {
    handler: "reverse_proxy",
    ...upstreams(backend.destination),
    transport: backend.protocol === "Portal" ? { protocol: "charon_operator" } : transport(backend),
    headers: forwardedHeaders(options, host ? { Host: host } : {}),
  };
}

function upstreams(destination: Destination): object {
  const name = literal(destination.host);
  if (destination.type === "address") return { upstreams: [{ dial: hostPort(name, destination.port) }] };
  const source =
    destination.type === "dns"
      ? { source: "charon_dns", name, port: String(destination.port) }
      : { source: "srv", name, service: literal(destination.portName), proto: "tcp" };
  // A pod may have gone since the last look-up; then another is tried.
  return { dynamic_upstreams: { ...source, refresh: "2s" }, load_balancing: { retries: 3 } };
}

function transport({ protocol, http1, tls, timeoutMs, deniedNetworks }: Backend): object {
  return {
    protocol: deniedNetworks ? "charon_http" : "http",
    deny: deniedNetworks && { prefixes: deniedNetworks },
    versions: protocol === "H2c" ? ["h2c"] : tls && !http1 ? undefined : ["1.1"],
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
