import type { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { bareHost, deniedBy } from "../../api/address.ts";
import { SERVICES, type Service, type ServicePort } from "../../api/core.ts";
import { keyOf } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { DAY, durationMs } from "../../api/units.ts";
import type { Upstream } from "../../api/upstream.ts";
import type { Backend, Forward } from "../../model/rule.ts";
import { trustedRoots } from "../../platform/pki/pem.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";

export interface UpstreamContext {
  /** Where the upstream stands in the spec, for messages. */
  field: string;
  namespace: string | undefined;
  settings: RoutingSettings;
  view: View;
}

interface Destination {
  backend: Backend;
  https: boolean;
  basePath?: string;
  serverName?: string;
  deniedNetworks?: string[];
}

/** The proxy cannot parse a duration past 292 years, so longer timeouts are cut to 100. */
const LONGEST_TIMEOUT_MS = 36_500 * DAY;

export function resolveUpstream(upstream: Upstream, context: UpstreamContext): Forward | Fault {
  const destination = upstream.url ? atUrl(upstream.url, context) : atService(upstream, context);
  if (isFault(destination)) return destination;
  const tls = destination.https ? verification(upstream, destination, context) : undefined;
  if (isFault(tls)) return tls;
  return {
    type: "Forward",
    isPortal: isPortal(upstream, destination, context) || undefined,
    backend: destination.backend,
    basePath: destination.basePath ?? "",
    h2c: upstream.protocol === "H2c",
    tls,
    hostHeader: upstream.hostHeader || undefined,
    timeoutMs: Math.min(durationMs(upstream.timeout), LONGEST_TIMEOUT_MS),
    deniedNetworks: destination.deniedNetworks,
  };
}

function isPortal(
  { service = "" }: Upstream,
  { backend }: Destination,
  { namespace, settings: { portal } }: UpstreamContext,
): boolean {
  return portal?.service === keyOf({ namespace, name: service }) && "port" in backend && backend.port === portal.port;
}

function atUrl(typed: string, { field, settings }: UpstreamContext): Destination | Fault {
  const url = URL.parse(typed);
  if (!url || url.port === "0" || !/^[-\w.:[\]]+$/.test(url.hostname)) {
    return stalled("InvalidURL", `${field}.url: "${typed}" has no valid host and port`);
  }
  const https = url.protocol === "https:";
  const port = Number(url.port || (https ? 443 : 80));
  const backend: Backend = { type: "address", host: bareHost(url), port };
  return screened({ backend, https, basePath: url.pathname.replace(/\/+$/, "") }, `${field}.url`, settings);
}

/** An address is judged here; a name is left to the proxy, which alone knows what it resolves to. */
function screened(destination: Destination, field: string, { deniedNetworks }: RoutingSettings): Destination | Fault {
  const { host } = destination.backend;
  if (deniedNetworks.length === 0) return destination;
  if (!isIP(host)) return { ...destination, deniedNetworks };
  const network = deniedBy(deniedNetworks, host);
  if (!network) return destination;
  const fix = "use another address, or change the chart's outbound.deny";
  return stalled("AddressDenied", `${field}: ${host} is in the denied range ${network}; ${fix}`);
}

function atService(upstream: Upstream, context: UpstreamContext): Destination | Fault {
  const { field, namespace, settings, view } = context;
  const name = upstream.service ?? "";
  const service = view.get(SERVICES, keyOf({ namespace, name }));
  if (!service)
    return awaiting("ServiceNotFound", `${field}.service: Service "${name}" does not exist in ${namespace}`);
  const chosen = choosePort(service, upstream, field);
  if (isFault(chosen)) return chosen;

  const https = upstream.protocol === "Https";
  const { externalName, clusterIP = "None" } = service.spec;
  if (externalName) {
    const host = externalName.replace(/\.$/, "");
    return screened({ backend: { type: "address", host, port: chosen.port }, https }, `${field}.service`, settings);
  }
  const serverName = `${name}.${namespace}.svc`;
  if (clusterIP !== "None")
    return { backend: { type: "address", host: clusterIP, port: chosen.port }, https, serverName };
  // Nothing translates ports for a headless Service, so its pods are dialled at the target port.
  const host = `${serverName}.${settings.clusterDomain}.`;
  const { targetPort = chosen.port } = chosen;
  if (typeof targetPort === "number") return { backend: { type: "pods", host, port: targetPort }, https, serverName };
  if (chosen.name) return { backend: { type: "podsByPortName", host, portName: chosen.name }, https, serverName };
  const fix = "give the port a name, or make its targetPort a number";
  return stalled(
    "PortNotFound",
    `${field}.port: DNS cannot tell the target port of headless Service "${name}"; ${fix}`,
  );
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

function verification({ tls }: Upstream, destination: Destination, context: UpstreamContext): Forward["tls"] | Fault {
  const { field, namespace, view } = context;
  const roots = tls.caSecret
    ? trustedRoots(`${field}.tls.caSecret`, { namespace, name: tls.caSecret }, view)
    : undefined;
  if (isFault(roots)) return roots;
  return {
    serverName: tls.serverName || destination.serverName,
    roots: roots && encoded(roots),
    insecure: tls.insecureSkipVerify,
  };
}
