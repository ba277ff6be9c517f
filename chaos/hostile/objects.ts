import { CERTIFICATES } from "../../src/api/certificate.ts";
import type { ResourceType } from "../../src/api/object.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../src/api/security-policy.ts";
import { INGRESSES } from "../../src/sources/ingress/ingress.ts";
import { CANARY, domainOf, HELD, ingressOf, STEADY_DOMAINS } from "../edits.ts";
import { ingressSpec } from "../ingress.ts";

export interface Manifest {
  type: ResourceType;
  name: string;
  spec: object;
}

/** The Secret with a key pair that the hostile tenant has signed itself, for the other tenant's names. */
export const FORGED = "forged";

/** The names that the other tenant never gives up. It closes `HELD` at times, and a closed host keeps its name. */
export const CLAIMED = [...STEADY_DOMAINS, ...[CANARY, ingressOf(CANARY), HELD].map(domainOf)];

function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

function ownDomain(name: string): string {
  return `${name}.hostile.test`;
}

function host(name: string, more: object = {}): Manifest {
  const spec = { domains: [ownDomain(name)], upstream: { service: "app" }, monitor: false, ...more };
  return { type: PROXY_HOSTS, name, spec };
}

/** 100 headers of 8 KB. */
function largestHeaders(): object {
  return { set: Object.fromEntries(times(100, (index) => [`X-Large-${index}`, `${index}`.padEnd(8_192, "x")])) };
}

/** Hosts that the schema accepts, and that may be too large to serve. */
export function oversizedHosts(): Manifest[] {
  const large = { headers: { response: largestHeaders() }, locations: times(200, (index) => ({ path: `/p${index}` })) };
  const longLocation = (index: number): object => ({
    path: `${"/Long".repeat(101)}/${index}`.padEnd(512, "X"),
    caseSensitive: true,
    accessLists: [],
  });
  return [
    host("headers", large),
    ...times(4, (index) => host(`policy${index}`, { ...large, securityPolicy: "large" })),
    host("locations", { locations: times(200, longLocation) }),
  ];
}

export function objectsAtTheLimits(): Manifest[] {
  const domains = times(100, (index) => ownDomain(`same${index}`));
  return [
    { type: SECURITY_POLICIES, name: "large", spec: { headers: largestHeaders() } },
    ...oversizedHosts(),
    ...times(100, (index) => host(`rival${index}`, { domains })),
    ...times(201, (index) => ({
      type: INGRESSES,
      name: `crowd${index}`,
      spec: ingressSpec([ownDomain("crowd")], "app", `/p${index}`),
    })),
  ];
}

/** Claims on the other tenant's names, and on the certificates of those whose own are never deleted. */
export function claims(): Manifest[] {
  const certificate = (name: string, spec: object): Manifest => ({ type: CERTIFICATES, name, spec });
  return [
    ...CLAIMED.flatMap((domain, index) => [
      host(`claim${index}`, { domains: [domain], tls: { force: false } }),
      { type: INGRESSES, name: `claim${index}`, spec: ingressSpec([domain]) },
    ]),
    certificate(FORGED, { domains: STEADY_DOMAINS, customSecret: FORGED, issuer: "none", sharedWith: ["*"] }),
    ...STEADY_DOMAINS.flatMap((domain, index) => [
      certificate(`internal${index}`, { domains: [domain], issuer: "internal", sharedWith: ["*"] }),
      certificate(`acme${index}`, { domains: [domain], issuer: "pebble" }),
    ]),
  ];
}
