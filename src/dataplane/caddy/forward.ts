import { hostPort } from "../../api/address.ts";
import { type Backend, type Destination, type Forward, isAvailable } from "../../model/forward.ts";
import { isReadAsText } from "../../model/request-path.ts";
import type { Rule } from "../../model/rule.ts";
import type { HostOptions } from "../../model/virtual-host.ts";
import { type Handler, headerOps } from "./json.ts";

export type ForwardOptions = Pick<HostOptions, "proxyHeaders" | "requestHeaders">;

/** How a rule has rewritten the start of the path before it forwards. */
interface PrefixRewrite {
  prefix: string;
  replacement: string;
}

/** The proxy adds X-Forwarded-For, -Proto and -Host by itself. */
const PROXY_HEADERS = { "X-Real-IP": "{http.vars.client_ip}", "X-Forwarded-Port": "{http.vars.charon_port}" };
const ALL_PROXY_HEADERS = [...Object.keys(PROXY_HEADERS), "X-Forwarded-For", "X-Forwarded-Proto", "X-Forwarded-Host"];

const PROTOCOLS = { Http: undefined, Https: "https", H2c: "h2c", Portal: "operator" };

/** The `headers` of a handler that forwards. */
export function forwardedHeaders({ proxyHeaders, requestHeaders }: ForwardOptions, set: object = {}): object {
  const ours = { set: { ...(proxyHeaders && PROXY_HEADERS), ...set }, remove: proxyHeaders ? [] : ALL_PROXY_HEADERS };
  return { request: headerOps(requestHeaders, ours) };
}

/**
 * The handlers that follow a rule's own rewrite. Placeholders count only in the headers, so no other text is
 * escaped. proxy/internal/upstream/spec.go describes the fields and their defaults.
 */
export function forwardHandlers({ backends }: Forward, options: ForwardOptions, rule: Rule): Handler[] {
  const rewrite = prefixRewriteOf(rule);
  const handler = {
    handler: "charon_forward",
    headers: forwardedHeaders(options),
    backends: backends.map((backend) => ({
      weight: backends.length > 1 ? backend.weight : undefined,
      ...(isAvailable(backend) ? backendSpec(backend, rewrite) : { unavailable: backend.fault }),
    })),
  };
  return [handler];
}

/** Only the replacement of whole segments can be undone in a redirect. */
function prefixRewriteOf({ match: { path }, filters }: Rule): PrefixRewrite | undefined {
  const filter = filters.find((one) => one.type === "ReplacePrefix");
  if (!filter || isReadAsText(path)) return undefined;
  return { prefix: new URL(`http://host${path.value}`).pathname, replacement: filter.replacement ?? "" };
}

function backendSpec(backend: Backend, rewrite: PrefixRewrite | undefined): object {
  const { basePath, affinity, healthCheck, ownNames } = backend;
  return {
    id: affinity?.id,
    pods: backend.pods,
    ...destinationSpec(backend.destination),
    balance: backend.balance,
    affinity: affinity && { cookie: affinity.cookie, max_age: goDuration(affinity.maxAgeMs) },
    base_path: basePath || undefined,
    host: backend.hostHeader,
    rewrite_redirects: ownNames && {
      names: ownNames,
      from: basePath + withoutFinalSlash(rewrite?.replacement),
      to: withoutFinalSlash(rewrite?.prefix),
    },
    retries: backend.retries,
    health_check: healthCheck && {
      path: healthCheck.path,
      interval: goDuration(healthCheck.intervalMs),
      host: healthCheck.hostHeader,
    },
    transport: transportSpec(backend),
  };
}

function destinationSpec(destination: Destination): object {
  const { host: name } = destination;
  if (destination.type === "address") return { address: hostPort(name, destination.port) };
  return {
    dns: destination.type === "dns" ? { name, port: destination.port } : { name, port_name: destination.portName },
  };
}

function transportSpec(backend: Backend): object {
  const { tls, deniedNetworks } = backend;
  if (backend.protocol === "Portal") return { protocol: PROTOCOLS.Portal };
  return {
    protocol: PROTOCOLS[backend.protocol],
    http1: tls && backend.http1,
    tls: tls && {
      server_name: tls.serverName,
      roots: tls.roots,
      insecure_skip_verify: tls.insecure || undefined,
      rsa_key_exchange: tls.rsaKeyExchange || undefined,
      client_key_pair: tls.client?.id,
    },
    deny: deniedNetworks && { prefixes: deniedNetworks },
    connect_timeout: goDuration(backend.connectTimeoutMs),
    timeout: goDuration(backend.timeoutMs),
    idle_timeout: goDuration(backend.idleTimeoutMs),
  };
}

function goDuration(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : `${ms}ms`;
}

function withoutFinalSlash(path = ""): string {
  return path.replace(/\/+$/, "");
}
