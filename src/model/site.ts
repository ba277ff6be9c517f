import type { HeaderEdits } from "../api/fields.ts";
import type { PathRule } from "../api/path-rule.ts";
import type { Module, PolicySpec } from "../api/security-policy.ts";

export interface SecuritySettings {
  modules: Record<Module, boolean>;
  /** Those whose policies may select hosts in other namespaces. */
  policyNamespaces: string[];
  breakGlassSecret: string;
}

/** What the install, rather than any resource, decides. */
export interface RoutingSettings {
  /** Absent without `portal.domain`. `service` is the key of the operator's Service, and `port` that of its portal. */
  portal?: { domain: string; service: string; port: number };
  security: SecuritySettings;
  /** The keys of the operator's own Secrets that decide which other namespaces' Certificates a host accepts. */
  certificates: { caSecret: string; inheritedSharesSecret: string };
  clusterDomain: string;
  /** The key of the proxy's Service. */
  proxyService?: string;
  /** The ports of the proxy Service, as clients see them. */
  httpPort: number;
  httpsPort: number;
  /** CIDRs that no upstream outside the cluster may be in. */
  deniedNetworks: string[];
}

/** A host with every reference followed and every default applied. */
export interface Site {
  domains: string[];
  https: "Off" | "On" | "Forced";
  http2: boolean;
  hsts?: string;
  requestHeaders: HeaderEdits;
  responseHeaders: HeaderEdits;
  proxyHeaders: boolean;
  websockets: boolean;
  compress: boolean;
  maxBodyBytes?: number;
  /** The end of a break-glass. */
  suspendedUntil?: string;
  /** In the order in which they are tried. */
  routes: Route[];
}

export interface Route extends PathRule {
  stripPrefix: boolean;
  /** What the stripped prefix becomes, percent-encoded. */
  replacement?: string;
  guard: Guard;
  /** For paths that differ only in letter case or final slash, on their way to a later route. */
  otherSpellings?: Guard;
  target: Target;
}

/** What protects a route. */
export interface Guard {
  /** A list or policy is missing or broken, so everyone is refused. */
  closed: boolean;
  headers?: HeaderEdits;
  crowdsec: boolean;
  /** All must admit the client. */
  accessLists: ListGate[];
  rateLimit?: RateLimit;
  blockExploits: boolean;
  waf?: PolicySpec["waf"];
  /** Absent for an open route. No break-glass or switch lifts it. */
  login?: Login;
}

/** The host's key, and `host:port` of the operator that is asked. Without an operator to ask, everyone is refused. */
export interface Login {
  site: string;
  operator?: string;
}

export interface ListGate {
  key: string;
  password?: "Always" | "UnlessAllowed";
}

export interface RateLimit {
  policy: string;
  /** Locations of a host that have the same policy draw on the same buckets. */
  bucket: string;
  perSecond: number;
  burst: number;
}

export type Target = Forwarding | Redirection | Refusal;

export interface Forwarding {
  type: "proxy";
  backend: Backend;
  basePath: string;
  /** The operator's portal, which is reached with the control certificate. */
  isPortal?: boolean;
  h2c: boolean;
  tls?: { serverName?: string; roots?: string[]; insecure: boolean };
  hostHeader?: string;
  timeoutMs: number;
  /** For a name that only the proxy resolves: the CIDRs that it must not connect to. */
  deniedNetworks?: string[];
}

/** One address, or a headless Service's pods as the cluster's DNS lists them. */
export type Backend =
  | { type: "address"; host: string; port: number }
  | { type: "pods"; host: string; port: number }
  | { type: "podsByPortName"; host: string; portName: string };

export interface Redirection {
  type: "redirect";
  to: string;
  status: number;
  preservePath: boolean;
}

/** What a route does while something that it needs is missing. */
export interface Refusal {
  type: "refuse";
}
