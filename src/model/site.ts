import type { Module } from "../api/security-policy.ts";

export interface SecuritySettings {
  modules: Record<Module, boolean>;
  /** The trusted namespaces, the release's own among them. Their policies may select hosts in other namespaces. */
  policyNamespaces: string[];
  breakGlassSecret: string;
}

/** What the install, rather than any resource, decides. */
export interface RoutingSettings {
  /** Absent without `portal.domain`. `service` is the key of the operator's Service, and `port` that of its portal. */
  portal?: { domain: string; service: string; port: number };
  security: SecuritySettings;
  /** Whether Ingresses and annotated Services are served. */
  discovery?: { ingress: boolean; services: boolean };
  clusterDomain: string;
  /** The key of the proxy's Service. */
  proxyService?: string;
  /** The ports of the proxy Service, as clients see them. */
  httpPort: number;
  httpsPort: number;
  /** CIDRs that no upstream outside the cluster may be in. */
  deniedNetworks: string[];
}
