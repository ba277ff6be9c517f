import { once } from "node:events";
import { createSecureContext, type SecureContext } from "node:tls";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { NAMESPACES, SECRETS, SERVICES, type Secret, type Service, secretData } from "../src/api/core.ts";
import { NOTIFICATION_CHANNELS } from "../src/api/notification-channel.ts";
import type { ObjectName } from "../src/api/object.ts";
import { type LocalCluster, startCluster } from "../src/local/cluster.ts";
import { RELEASE } from "../src/local/release.ts";
import { type Values, valuesOf } from "../src/platform/kube/own-secret.ts";
import { App } from "./app.ts";
import { CaRelay } from "./ca-relay.ts";
import type { Outage } from "./checks/visits.ts";
import { ControlRelay } from "./control-relay.ts";
import { CUSTOM, customAuthority, Editor, NAMESPACE } from "./editor.ts";
import { CANARY, CLIENTS, domainOf, ingressOf, openHost, openIngress, PULSE, STEADY } from "./edits.ts";
import { HostileTenant } from "./hostile/tenant.ts";
import { insist } from "./patience.ts";
import { LEASE_SECONDS } from "./plan.ts";

/** The operator's Secrets whose keys others trust. */
export const KEYS = ["control", "internal-ca", "signing-keys", "acme-accounts"] as const;

export interface Stage {
  cluster: LocalCluster;
  app: App;
  ca: CaRelay;
  control: ControlRelay;
  editor: Editor;
  hostile: HostileTenant;
  /** The roots as they were before the first fault. */
  trust: SecureContext;
  /** What each of `KEYS` held then. */
  keys: Map<string, Values>;
  outages: Outage[];
  /** A pod's name for each time that a fault killed it. */
  kills: string[];
  /** A domain for each time that its issued Secret was deleted. */
  withdrawn: string[];
}

export function ownSecret(suffix: string): ObjectName {
  return { namespace: RELEASE.namespace, name: `${RELEASE.name}-${suffix}` };
}

/** Runs `play` on a cluster of its own, which has what the edits and faults need. */
export async function onStage<T>(hostileSecrets: number, play: (stage: Stage) => Promise<T>): Promise<T> {
  const [app, ca, control, ending] = [new App(), new CaRelay(), new ControlRelay(), new AbortController()];
  let cluster: LocalCluster | undefined;
  let hostile: HostileTenant | undefined;
  try {
    cluster = await startCluster({
      install: false,
      values: async (starting: LocalCluster) => ({
        operator: { leaseSeconds: LEASE_SECONDS },
        proxy: { accessLog: false },
        issuers: { pebble: { directory: await ca.start(starting), limits: { orders: { count: 10_000, per: "3h" } } } },
      }),
    });
    await control.install(cluster);
    hostile = new HostileTenant(cluster.client, hostileSecrets);
    await hostile.start();
    return await play(await furnish({ cluster, app, ca, control, hostile }, ending.signal));
  } finally {
    ending.abort();
    await cluster?.stop();
    app.stop();
    ca.stop();
    control.stop();
    hostile?.stop();
  }
}

async function furnish(
  parts: Pick<Stage, "cluster" | "app" | "ca" | "control" | "hostile">,
  signal: AbortSignal,
): Promise<Stage> {
  const { cluster, app } = parts;
  const { client } = cluster;
  await client.create(NAMESPACES, { metadata: { name: NAMESPACE } });
  const metadata = { namespace: NAMESPACE, name: "app" };
  const { spec } = await client.create<Service>(SERVICES, { metadata, spec: { ports: [{ port: 8080 }] } });
  await once(app.server.listen(8080, spec.clusterIP), "listening");
  const appUrl = `http://${spec.clusterIP}:8080`;
  const authority = await customAuthority();
  const editor = new Editor({ client, appUrl, health: app.health, authority, signal });

  await editor.put(SECRETS, "hook", { data: secretData({ url: `${appUrl}/alerts` }) });
  const events = ["MonitorDown", "MonitorUp"];
  await editor.put(NOTIFICATION_CHANNELS, "hook", {
    spec: { type: "Webhook", secret: "hook", monitorSelector: {}, groupWait: "0s", events },
  });
  await editor.put(CERTIFICATES, CUSTOM, { spec: { domains: [domainOf(CUSTOM)], customSecret: CUSTOM } });
  await editor.apply({ type: "list", name: STEADY, shape: { allow: CLIENTS, deny: [] } });
  await editor.host(STEADY, openHost(STEADY, { lists: [STEADY] }));
  for (const name of [CANARY, PULSE, CUSTOM]) await editor.host(name, openHost(name));
  await editor.host(ingressOf(STEADY), openIngress(ingressOf(STEADY), { allow: CLIENTS }));
  for (const name of [CANARY, PULSE].map(ingressOf)) await editor.host(name, openIngress(name));

  const keys = new Map<string, Values>();
  for (const suffix of KEYS) {
    await insist(async () => {
      const values = valuesOf(await client.get<Secret>(SECRETS, ownSecret(suffix)));
      if (!values) throw new Error(`the operator has not made its Secret ${suffix}`);
      keys.set(suffix, values);
    });
  }
  const trust = createSecureContext({ ca: [await cluster.ca(), authority.certificate] });
  return { ...parts, editor, trust, keys, outages: [], kills: [], withdrawn: [] };
}
