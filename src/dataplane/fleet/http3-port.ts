import { SERVICES, type Service, type ServicePort } from "../../api/core.ts";
import { GROUP } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";

/** The chart sets this on the proxy's Service while `proxy.http3` is true. */
const HTTP3 = `${GROUP}/http3`;

/** The UDP port that the Service should have and lacks, as the chart writes it. */
function missingPort(service: Service | undefined): ServicePort | undefined {
  const ports = service?.metadata.annotations?.[HTTP3] === "true" ? (service.spec.ports ?? []) : [];
  const https = ports.find(({ name }) => name === "https");
  if (!https || ports.some(({ protocol }) => protocol === "UDP")) return undefined;
  // The pods' ports for any entry point but the default one are named https-NAME and http3-NAME.
  const suffix = /^https(-.+)$/.exec(String(https.targetPort))?.[1] ?? "";
  return { ...https, name: "http3", protocol: "UDP", targetPort: `http3${suffix}` };
}

/** Helm 3 and client-side apply merge a Service's ports by number, so they cannot add UDP beside TCP. This adds it. */
export function ensureHttp3Port(leader: Leader, serviceKeys: readonly string[]): void {
  const { client, cache, log } = leader;
  const controller = startController(leader, {
    name: "http3-port",
    async reconcile(key, view): Promise<void> {
      if (!missingPort(view.get(SERVICES, key))) return;
      // The cache holds too little of a Service to write it back.
      const live = await client.get<Service>(SERVICES, nameOf(key));
      const port = missingPort(live);
      if (!live || !port) return;
      const ports = [...(live.spec.ports ?? []), port];
      await cache.settle(SERVICES, client.replace(SERVICES, { ...live, spec: { ...live.spec, ports } }));
      log.info({ service: key }, "added the UDP port for HTTP/3");
    },
  });
  for (const key of serviceKeys) controller.wake(key);
}
