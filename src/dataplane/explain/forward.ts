import { hostPort } from "../../api/address.ts";
import { type Backend, type Forward, isAvailable } from "../../model/forward.ts";
import type { Step } from "../caddy/gates/gate-kind.ts";

const BALANCING = {
  LeastRequests: "the ready pod with the fewest running requests",
  RoundRobin: "its ready pods in turn",
  ClientAddress: "a ready pod chosen by the client's address",
};

const PROTOCOLS = { Http: "HTTP/1.1", Https: "HTTPS", H2c: "HTTP/2 without TLS", Portal: "mutual TLS to the portal" };

/** One step for each backend. They say how a pod is chosen and not which, so they need no EndpointSlices. */
export function explainForward({ backends }: Forward): Step[] {
  const total = backends.reduce((sum, { weight }) => sum + weight, 0);
  return backends.map((backend): Step => {
    const percent = Number(((100 * backend.weight) / total).toPrecision(3));
    const subject = backends.length > 1 ? `${backend.name} has ${percent}% of the requests` : backend.name;
    if (isAvailable(backend)) return { gate: "Upstream", outcome: "Pass", detail: `${subject}: ${describe(backend)}` };
    const outcome = backend.weight > 0 ? "Depends" : "Pass";
    return { gate: "Upstream", outcome, detail: `${subject}, which get 503: ${backend.fault}` };
  });
}

function describe(backend: Backend): string {
  const { protocol, tls, hostHeader, affinity, retries, healthCheck, connectTimeoutMs, idleTimeoutMs } = backend;
  const statuses = retries?.statuses?.length ? ` or ${retries.statuses.join(", ")}` : "";
  const parts = [
    `${PROTOCOLS[protocol]}${tls && backend.http1 ? " without HTTP/2" : ""} to ${destinationOf(backend)}`,
    backend.ignoredAppProtocol &&
      `the port's appProtocol ${backend.ignoredAppProtocol} is not followed until the upstream says how to verify its certificate`,
    tls?.insecure && "its certificate is not verified",
    tls?.rsaKeyExchange && "RSA key exchange is offered",
    tls?.client && "a client certificate is presented",
    hostHeader && `Host is ${hostHeader}`,
    affinity && `the cookie ${affinity.cookie} keeps a client in place`,
    healthCheck && `${healthCheck.path} is checked`,
    retries &&
      `idempotent requests are repeated up to ${retries.attempts ?? 2} times after a broken connection${statuses}`,
    connectTimeoutMs && `connecting may take ${connectTimeoutMs / 1e3}s`,
    idleTimeoutMs && `unused connections close after ${idleTimeoutMs / 1e3}s`,
    backend.ownNames && "its redirects get the public address",
  ];
  return parts.filter(Boolean).join("; ");
}

function destinationOf({ destination, pods, hasClientAffinity, balance = "LeastRequests" }: Backend): string {
  const fallback =
    destination.type === "address"
      ? hostPort(destination.host, destination.port)
      : `the pods that DNS lists for ${destination.host}`;
  return pods ? `${BALANCING[hasClientAffinity ? "ClientAddress" : balance]}, or else ${fallback}` : fallback;
}
