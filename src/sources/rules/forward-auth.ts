import { isIP } from "node:net";
import { bareHost, deniedBy, hostPort } from "../../api/address.ts";
import { SERVICES } from "../../api/core.ts";
import type { ForwardAuth } from "../../api/forward-auth.ts";
import { keyOf, nameOf, type ObjectName } from "../../api/object.ts";
import type { RoutingSettings } from "../../api/settings/routing.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { DAY, durationMs } from "../../api/units.ts";
import type { AuthService, ForwardAuthGate, GateSource } from "../../model/gates.ts";
import { trustedRoots } from "../../platform/pki/pem.ts";
import type { HostContext } from "./source.ts";

const FIELD = "spec.forwardAuth";

type Surroundings = Pick<HostContext, "view" | "settings">;

/** The gate of one policy. If its auth service cannot be resolved, it refuses everyone and the fault goes to the findings. */
export function forwardAuthGate(source: GateSource, spec: ForwardAuth, context: HostContext): ForwardAuthGate {
  const gate: ForwardAuthGate = { type: "ForwardAuth", source, copyHeaders: spec.copyHeaders ?? [] };
  const service = resolveAuthService(spec, nameOf(source.key).namespace, context);
  if (!isFault(service)) return { ...gate, service };
  context.findings.unresolved.push({ ...service, message: `SecurityPolicy "${source.key}": ${service.message}` });
  return gate;
}

/** `namespace` is the policy's. */
export function resolveAuthService(
  spec: ForwardAuth,
  namespace: string | undefined,
  context: Surroundings,
): AuthService | Fault {
  const url = URL.parse(spec.url);
  if (!url || url.port === "0" || !/^[-\w.:[\]]+$/.test(url.hostname)) return invalidUrl("url", spec.url);
  const signInUrl = spec.signInUrl ? encodedLocation(spec.signInUrl) : undefined;
  if (isFault(signInUrl)) return signInUrl;
  const address = addressOf(url, context);
  if (isFault(address)) return address;
  const caSecret = url.protocol === "https:" ? spec.caSecret : undefined;
  const roots = caSecret ? trustedRoots(`${FIELD}.caSecret`, { namespace, name: caSecret }, context.view) : undefined;
  if (isFault(roots)) return roots;
  return {
    url: url.href,
    address,
    method: spec.method ?? "GET",
    headers: spec.requestHeaders ?? {},
    timeoutMs: Math.min(durationMs(spec.timeout ?? "10s"), DAY),
    roots: roots?.map((root) => root.raw.toString("base64")),
    deniedNetworks: context.settings.deniedNetworks,
    signInUrl,
  };
}

function invalidUrl(field: string, typed: string): Fault {
  return stalled("InvalidURL", `${FIELD}.${field}: "${typed}" has no valid host and port`);
}

/** A URL or a path in ASCII, as a Location header needs it. */
function encodedLocation(typed: string): string | Fault {
  const url = URL.parse(typed, "http://host");
  // Once its dot segments are resolved, a path may start with two slashes, which a browser takes for a host name.
  if (!url || (typed.startsWith("/") && url.pathname.startsWith("//"))) return invalidUrl("signInUrl", typed);
  return typed.startsWith("/") ? url.pathname + url.search : url.href;
}

/** The `host:port` to connect to. A name is checked against the deny list by the proxy, which alone resolves it. */
function addressOf(url: URL, { view, settings }: Surroundings): string | Fault {
  const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
  let host = bareHost(url);
  const name = serviceNamedBy(host, settings);
  if (name) {
    const service = view.get(SERVICES, keyOf(name));
    const subject = `${FIELD}.url: Service "${name.name}"`;
    if (!service) return awaiting("ServiceNotFound", `${subject} does not exist in ${name.namespace}`);
    const { clusterIP, ports = [] } = service.spec;
    if (clusterIP && clusterIP !== "None") {
      if (!ports.some((listed) => listed.port === port && (listed.protocol ?? "TCP") === "TCP"))
        return stalled("PortNotFound", `${subject} in ${name.namespace} has no TCP port ${port}`);
      host = clusterIP;
    }
  }
  const network = isIP(host) ? deniedBy(settings.deniedNetworks, host) : undefined;
  if (!network) return hostPort(host, port);
  const fix = "use another address, or change the chart's outbound.deny";
  return stalled("AddressDenied", `${FIELD}.url: ${host} is in the denied range ${network}; ${fix}`);
}

/** The Service that `NAME.NAMESPACE.svc` or its full form names, if the operator watches that namespace. */
function serviceNamedBy(
  host: string,
  { clusterDomain, watchNamespaces = [] }: RoutingSettings,
): ObjectName | undefined {
  const [name = "", namespace = "", ...rest] = host.replace(/\.$/, "").split(".");
  if (!["svc", `svc.${clusterDomain}`].includes(rest.join("."))) return undefined;
  return watchNamespaces.length === 0 || watchNamespaces.includes(namespace) ? { namespace, name } : undefined;
}
