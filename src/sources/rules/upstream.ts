import type { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { bareHost, deniedBy } from "../../api/address.ts";
import { SECRETS, SERVICES, type Service, type ServicePort } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { DAY, durationMs, SECOND } from "../../api/units.ts";
import { type HasUpstreams, type Upstream, upstreamsOf, type WeightedUpstream } from "../../api/upstream.ts";
import {
  type Backend,
  type BackendTls,
  type Destination,
  type Forward,
  isAvailable,
  podsKey,
} from "../../model/forward.ts";
import { keyPairIn } from "../../platform/pki/key-pair.ts";
import { trustedRoots } from "../../platform/pki/pem.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";
import { affinityIds } from "./affinity.ts";
import type { HostContext } from "./source.ts";

interface UpstreamContext {
  /** Where the upstream stands in the spec, for messages. */
  field: string;
  namespace: string | undefined;
  settings: RoutingSettings;
  view: View;
}

/** What a URL or a Service says of a backend. */
interface Located extends Speech, Pick<Backend, "destination" | "pods" | "hasClientAffinity" | "deniedNetworks"> {
  basePath?: string;
  /** Absent for an upstream outside the cluster. */
  serverName?: string;
}

type Speech = Pick<Backend, "protocol" | "http1" | "ignoredAppProtocol">;

/** The proxy cannot parse a duration past 292 years, so longer ones are cut to 100. */
const LONGEST_MS = 36_500 * DAY;

/** By a port's appProtocol in lower case. Any other means plain HTTP. */
const APP_PROTOCOLS = new Map<string, Speech>([
  ["kubernetes.io/h2c", { protocol: "H2c" }],
  ["h2c", { protocol: "H2c" }],
  ["grpc", { protocol: "H2c" }],
  ["https", { protocol: "Https" }],
  ["grpcs", { protocol: "Https" }],
  ["kubernetes.io/wss", { protocol: "Https", http1: true }],
]);

/**
 * Resolves the upstreams of the host or location at `field`. Their faults go to the findings, and each closes only its
 * own upstream's share of the requests. The result is undefined if that leaves none.
 */
export function resolveForward(target: HasUpstreams, field: string, context: HostContext): Forward | undefined {
  const { host, settings, view, findings } = context;
  const backends = upstreamsOf(target).map((upstream, position) => {
    const place = target.upstream ? `${field}.upstream` : `${field}.upstreams[${position}]`;
    const backend = resolveBackend(upstream, { field: place, namespace: host.namespace, settings, view });
    if (!isFault(backend)) return backend;
    findings.unresolved.push(backend);
    return { name: nameFor(upstream), weight: upstream.weight ?? 1, fault: backend.message };
  });
  const serves = backends.some((backend) => isAvailable(backend) && backend.weight > 0);
  return serves ? { type: "Forward", backends } : undefined;
}

/** A URL's path may hold a token, and the portal shows this name. */
function nameFor({ url, service = "", port }: Upstream): string {
  if (url) return url.split("/", 3).join("/");
  return port === undefined ? service : `${service}:${port}`;
}

function millisecondsOf(duration: string): number {
  return Math.min(durationMs(duration), LONGEST_MS);
}

function resolveBackend(upstream: WeightedUpstream, context: UpstreamContext): Backend | Fault {
  const located = upstream.url ? atUrl(upstream.url, upstream, context) : atService(upstream, context);
  if (isFault(located)) return located;
  const { serverName, basePath = "", ...place } = located;
  const tls = place.protocol === "Https" ? tlsOf(upstream, serverName, context) : undefined;
  if (isFault(tls)) return tls;
  const backend: Backend = {
    ...place,
    name: nameFor(upstream),
    weight: upstream.weight ?? 1,
    basePath,
    tls,
    hostHeader: upstream.hostHeader || undefined,
    timeoutMs: millisecondsOf(upstream.timeout),
  };
  // These are rare, and a property that is absent costs no memory.
  const { http1, balance, affinity, retries, healthCheck, connectTimeout, idleTimeout } = upstream;
  if (http1) backend.http1 = true;
  if (upstream.rewriteRedirects) backend.ownNames = namesOfService(upstream, context);
  if (balance && balance !== "ClusterIP") backend.balance = balance;
  if (affinity) {
    const id = affinityIds(context.namespace, context.view)(upstream.url ?? backend.name);
    backend.affinity = { id, cookie: affinity.cookie, maxAgeMs: millisecondsOf(affinity.maxAge ?? "") || undefined };
  }
  if (retries) backend.retries = retries;
  if (healthCheck && !serverName) backend.healthCheck = healthCheckOf(healthCheck);
  if (connectTimeout) backend.connectTimeoutMs = millisecondsOf(connectTimeout);
  if (idleTimeout) backend.idleTimeoutMs = millisecondsOf(idleTimeout);
  return backend;
}

function healthCheckOf({ path, interval, hostHeader }: NonNullable<Upstream["healthCheck"]>): Backend["healthCheck"] {
  const intervalMs = interval === undefined ? undefined : Math.max(SECOND, millisecondsOf(interval));
  return { path, intervalMs, hostHeader: hostHeader || undefined };
}

function namesOfService({ service }: Upstream, { namespace, settings }: UpstreamContext): string[] {
  if (!service) return [];
  const qualified = `${service}.${namespace}`;
  return [service, qualified, `${qualified}.svc`, `${qualified}.svc.${settings.clusterDomain}`];
}

function atUrl(typed: string, upstream: Upstream, { field, settings }: UpstreamContext): Located | Fault {
  const url = URL.parse(typed);
  if (!url || url.port === "0" || !/^[-\w.:[\]]+$/.test(url.hostname)) {
    return stalled("InvalidURL", `${field}.url: "${typed}" has no valid host and port`);
  }
  const https = url.protocol === "https:";
  const located: Located = {
    destination: { type: "address", host: bareHost(url), port: Number(url.port || (https ? 443 : 80)) },
    protocol: https ? "Https" : (upstream.protocol ?? "Http"),
    basePath: url.pathname.replace(/\/+$/, ""),
  };
  return screened(located, `${field}.url`, settings);
}

/** An address is judged here; a name is left to the proxy, which alone knows what it resolves to. */
function screened(located: Located, field: string, { deniedNetworks }: RoutingSettings): Located | Fault {
  const { host } = located.destination;
  if (deniedNetworks.length === 0) return located;
  if (!isIP(host)) return { ...located, deniedNetworks };
  const network = deniedBy(deniedNetworks, host);
  if (!network) return located;
  const fix = "use another address, or change the chart's outbound.deny";
  return stalled("AddressDenied", `${field}: ${host} is in the denied range ${network}; ${fix}`);
}

function atService(upstream: Upstream, context: UpstreamContext): Located | Fault {
  const { field, namespace, settings, view } = context;
  const name = upstream.service ?? "";
  const key = keyOf({ namespace, name });
  const service = view.get(SERVICES, key);
  if (!service)
    return awaiting("ServiceNotFound", `${field}.service: Service "${name}" does not exist in ${namespace}`);
  const chosen = choosePort(service, upstream, field);
  if (isFault(chosen)) return chosen;

  const speech = speechOf(upstream, service, chosen);
  const { externalName } = service.spec;
  if (externalName) {
    const destination: Destination = { type: "address", host: externalName.replace(/\.$/, ""), port: chosen.port };
    return screened({ destination, ...speech }, `${field}.service`, settings);
  }
  const serverName = `${name}.${namespace}.svc`;
  const destination = inCluster(service, chosen, `${serverName}.${settings.clusterDomain}.`, field);
  if (isFault(destination)) return destination;
  // The portal must stay within reach while no operator leads, which is when pod addresses are not kept current.
  if (settings.portal?.service === key && settings.portal.port === chosen.port)
    return { destination, serverName, protocol: "Portal" };
  // Only kube-proxy keeps a Service with internalTrafficPolicy: Local to the pods of the proxy's own node.
  const located: Located = { destination, serverName, ...speech };
  if (upstream.balance === "ClusterIP" || service.spec.internalTrafficPolicy === "Local") return located;
  if (service.spec.sessionAffinity === "ClientIP") located.hasClientAffinity = true;
  return { ...located, pods: podsKey(key, chosen.port) };
}

/** Nothing translates ports for a headless Service, so its pods are dialled at the target port. */
function inCluster({ metadata, spec }: Service, port: ServicePort, host: string, field: string): Destination | Fault {
  const { clusterIP = "None" } = spec;
  if (clusterIP !== "None") return { type: "address", host: clusterIP, port: port.port };
  const { targetPort = port.port } = port;
  if (typeof targetPort === "number") return { type: "dns", host, port: targetPort };
  if (port.name) return { type: "dnsByPortName", host, portName: port.name };
  const fix = "give the port a name, or make its targetPort a number";
  return stalled(
    "PortNotFound",
    `${field}.port: DNS cannot tell the target port of headless Service "${metadata.name}"; ${fix}`,
  );
}

function speechOf({ protocol, http1, tls }: Upstream, service: Service, { appProtocol = "" }: ServicePort): Speech {
  if (protocol) return { protocol };
  const declared = APP_PROTOCOLS.get(appProtocol.toLowerCase());
  if (!declared || (declared.protocol === "H2c" && http1)) return { protocol: "Http" };
  // No public CA signs a name in the cluster, so TLS without settings could only fail. Plain HTTP may still work, as
  // on the ports that charts call https whether or not their app has TLS switched on.
  const cannotVerify = !service.spec.externalName && !Object.values(tls).some(Boolean);
  return declared.protocol === "Https" && cannotVerify
    ? { protocol: "Http", ignoredAppProtocol: appProtocol }
    : declared;
}

function choosePort(service: Service, upstream: Upstream, field: string): ServicePort | Fault {
  const { externalName, clusterIP } = service.spec;
  const ports = (service.spec.ports ?? []).filter(({ protocol = "TCP" }) => protocol === "TCP");
  const wanted = String(upstream.port ?? "");
  const listed = wanted
    ? ports.find(({ name, port }) => name === wanted || String(port) === wanted)
    : ports.find(() => ports.length === 1);
  if (listed) return listed;
  // These two kinds of Service need not list their ports.
  if ((externalName || clusterIP === "None") && ports.length === 0 && typeof upstream.port === "number") {
    return { port: upstream.port };
  }
  if (externalName && ports.length === 0 && !wanted) return { port: upstream.protocol === "Https" ? 443 : 80 };

  const has = ports.map(({ name, port }) => (name ? `${name} (${port})` : port)).join(", ") || "no TCP port";
  const where = `${field}.port: Service "${service.metadata.name}"`;
  return wanted
    ? stalled("PortNotFound", `${where} has no port ${wanted}; it has ${has}`)
    : stalled("PortRequired", `${where} has ${has}; say which port to use`);
}

const encoded = memoize((roots: X509Certificate[]): string[] => roots.map((root) => root.raw.toString("base64")));

function tlsOf({ tls }: Upstream, serverName: string | undefined, context: UpstreamContext): BackendTls | Fault {
  const { field, namespace, view } = context;
  const roots = tls.caSecret
    ? trustedRoots(`${field}.tls.caSecret`, { namespace, name: tls.caSecret }, view)
    : undefined;
  if (isFault(roots)) return roots;
  const client = tls.clientSecret ? clientCertificate(tls.clientSecret, context) : undefined;
  if (isFault(client)) return client;
  return {
    serverName: tls.serverName || serverName,
    roots: roots && encoded(roots),
    insecure: tls.insecureSkipVerify,
    rsaKeyExchange: tls.rsaKeyExchange,
    client,
  };
}

function clientCertificate(name: string, { field, namespace, view }: UpstreamContext): BackendTls["client"] | Fault {
  const where = `${field}.tls.clientSecret: Secret "${name}"`;
  const secret = view.get(SECRETS, keyOf({ namespace, name }));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  const pair = keyPairIn(secret);
  if (isFault(pair)) return { ...pair, message: `${where}: ${pair.message}` };
  return { id: `${namespace}/client:${name}`, pair };
}
