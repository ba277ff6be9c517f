import { type Network, PORTS } from "./network.ts";

export const RELEASE = { name: "charon", namespace: "charon-system" } as const;

export const PORTAL_DOMAIN = "charon.localhost";

export const PROXY_PORTS = { http: 8080, https: 8443 } as const;

/** What the chart needs to know about the local cluster. Only a person's cluster has the public issuers. */
export function localValues(
  network: Network,
  pebble: Record<"directory" | "caBundle" | "root", string>,
  interactive: boolean,
): object {
  const { directory, caBundle, root } = pebble;
  return {
    defaultIssuer: "internal",
    issuers: {
      // Asked for no profile, Pebble picks one at random.
      pebble: { directory, caBundle, profile: "default" },
      ...(interactive ? {} : { letsencrypt: null, "letsencrypt-staging": null }),
    },
    trustedRoots: root,
    dns: { servers: [`${network.node}:${PORTS.dns}`] },
    portal: { domain: PORTAL_DOMAIN },
    operator: { shutdownDelaySeconds: 0.3 },
    proxy: {
      trustedProxies: ["127.0.0.2/32"],
      // The stand-in stops sending connections to a pod as soon as it is deleted.
      shutdownDelaySeconds: 1,
      service: { clusterIP: network.proxyService, ports: PROXY_PORTS },
    },
  };
}
