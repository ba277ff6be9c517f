import type { KeyPair } from "../platform/pki/key-pair.ts";

/** Sends each request to one of its backends, by their weights. At least one of those with a weight is available. */
export interface Forward {
  type: "Forward";
  backends: (Backend | UnavailableBackend)[];
}

export interface Backend {
  /** The Service's name and port, or the URL's origin, for people to read. */
  name: string;
  weight: number;
  /** Where requests go while no pod is known, or none accepts a connection. */
  destination: Destination;
  /** The Service port whose pods are dialled directly, as `podsKey` gives it. */
  pods?: string;
  basePath: string;
  /** The operator's portal is reached with the control certificate. */
  protocol: "Http" | "Https" | "H2c" | "Portal";
  /** Whether HTTP/2 is kept from an Https backend. */
  http1?: boolean;
  /** The appProtocol of a port that asks for TLS, if the backend is sent plain HTTP because it has no tls setting. */
  ignoredAppProtocol?: string;
  tls?: BackendTls;
  hostHeader?: string;
  /** Present if redirects are rewritten: the host names, besides those above, by which the backend may call itself. */
  ownNames?: string[];
  balance?: "LeastRequests" | "RoundRobin" | "ClientAddress";
  /** Whether the Service has `sessionAffinity: ClientIP`. The proxy learns that from the row of its pods. */
  hasClientAffinity?: boolean;
  /** The id stands for this backend in the cookie. */
  affinity?: { id: string; cookie: string; maxAgeMs?: number };
  retries?: { attempts?: number; statuses?: number[] };
  healthCheck?: { path: string; intervalMs?: number; hostHeader?: string };
  timeoutMs: number;
  connectTimeoutMs?: number;
  idleTimeoutMs?: number;
  /** For a name that only the proxy resolves, the CIDRs that it must not connect to. */
  deniedNetworks?: string[];
}

export interface BackendTls {
  serverName?: string;
  /** In DER and base64. */
  roots?: string[];
  insecure: boolean;
  rsaKeyExchange?: boolean;
  client?: { id: string; pair: KeyPair };
}

/** Its share of the requests gets 503, because something that it needs is missing. */
export interface UnavailableBackend {
  name: string;
  weight: number;
  fault: string;
}

/** One address, or a headless Service's pods as the cluster's DNS lists them. */
export type Destination =
  | { type: "address"; host: string; port: number }
  | { type: "dns"; host: string; port: number }
  | { type: "dnsByPortName"; host: string; portName: string };

export function isAvailable(backend: Backend | UnavailableBackend): backend is Backend {
  return "destination" in backend;
}

/** The first of those with the greatest weight. It stands for all where only one can be named. */
export function heaviest<T extends { weight?: number }>(list: readonly T[]): T | undefined {
  return list.toSorted((a, b) => (b.weight ?? 1) - (a.weight ?? 1))[0];
}

export function mainBackend({ backends }: Forward): Backend | undefined {
  return heaviest(backends.filter(isAvailable));
}

export function podsKey(serviceKey: string, port: number): string {
  return `${serviceKey}:${port}`;
}

export function servicePortOf(key: string): { serviceKey: string; port: number } {
  const [serviceKey = "", port] = key.split(":");
  return { serviceKey, port: Number(port) };
}
