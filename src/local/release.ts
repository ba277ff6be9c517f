import type { Network } from "./network.ts";

export { PROXY_PORTS } from "./network.ts";

export const RELEASE = { name: "charon", namespace: "charon-system" } as const;

export const PORTAL_DOMAIN = "charon.localhost";

/** The values that the chart needs in the local cluster. Only an interactive cluster has the Let's Encrypt issuers. */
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
    // A pod on loopback has no resolv.conf of its own.
    dns: { servers: network.isolatesPods ? [] : [`${network.node}:${network.dnsPort}`] },
    portal: { domain: PORTAL_DOMAIN },
    operator: network.isolatesPods ? {} : { shutdownDelaySeconds: 0.3 },
    proxy: {
      trustedProxies: [`${network.frontProxy}/32`],
      http3: true,
      // On loopback a pod gets no connections from the moment it is deleted. On the pod network that takes an
      // EndpointSlice's round trip, as in a real cluster, so the chart's own delays stay.
      ...(network.isolatesPods ? {} : { shutdownDelaySeconds: 1 }),
      service: { clusterIP: network.proxyService, ports: network.proxyPorts },
    },
  };
}
