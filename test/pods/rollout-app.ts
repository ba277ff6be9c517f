import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:http2";
import { join } from "node:path";
import { vi } from "vitest";
import { DEPLOYMENTS, PODS } from "../../src/platform/kube/builtin.ts";
import { ROLLOUT_APP } from "./programs.ts";

const REPLICAS = 3;
export const APP_LABELS = { app: "rollout" };

/** Waits until only the pods of one version are left and all are ready, and returns their names. */
function untilRolledOut(tenant, version) {
  async function names() {
    const pods = await tenant.client.list(PODS, { namespace: tenant.name });
    const isCurrent = ({ metadata, status }) =>
      metadata.annotations.version === version && status.containerStatuses?.[0].ready;
    if (pods.length !== REPLICAS || !pods.every(isCurrent)) throw new Error(`version ${version} is still rolling out`);
    return pods.map(({ metadata }) => metadata.name).sort();
  }
  return vi.waitFor(names, { timeout: 60_000, interval: 100 });
}

/** Deploys the program in `app/`, with no preStop hook. `rollOut` replaces every pod. Both give the pods' names. */
export async function deployApp(tenant) {
  const container = {
    name: "app",
    image: "charon:0.1.0",
    command: [ROLLOUT_APP.name],
    ports: [
      { name: "web", containerPort: 8080 },
      { name: "rpc", containerPort: 9000 },
    ],
    readinessProbe: { httpGet: { path: "/", port: "web" } },
  };
  const template = {
    metadata: { labels: APP_LABELS, annotations: { version: "0" } },
    spec: { automountServiceAccountToken: false, containers: [container] },
  };
  await tenant.create(DEPLOYMENTS, "app", { replicas: REPLICAS, selector: { matchLabels: APP_LABELS }, template });
  let rollouts = 0;
  async function rollOut() {
    const version = String(++rollouts);
    await tenant.edit(DEPLOYMENTS, "app", { template: { metadata: { annotations: { version } } } });
    return untilRolledOut(tenant, version);
  }
  return { pods: await untilRolledOut(tenant, "0"), rollOut };
}

/** The ids of the POSTs and gRPC calls that the tenant's pods have received, those that have gone included. */
export function receivedIds(tenant) {
  const folder = join(tenant.charon.cluster.dir, "logs");
  const logs = readdirSync(folder).filter((file) => file.startsWith(`${tenant.name}_`));
  return logs.flatMap((file) => readFileSync(join(folder, file), "utf8").match(/(?<=^POST ).*/gm) ?? []);
}

/** One HTTP/2 connection to the proxy Service. `call` checks the app's health, and gives the pod that answered. */
export function grpcClient(charon, domain) {
  const { address, port } = charon.cluster.http;
  const session = connect(`http://${address}:${port}`);
  charon.cleanups.push(() => session.destroy());
  const request = { ":authority": domain, ":method": "POST", ":path": "/grpc.health.v1.Health/Check", te: "trailers" };
  async function call(id = "") {
    const stream = session.request({ ...request, "content-type": "application/grpc", "call-id": id });
    let trailers = {};
    stream.on("trailers", (received) => {
      trailers = received;
    });
    // An empty message is its five bytes of framing.
    const [[headers]] = await Promise.all([once(stream.end(Buffer.alloc(5)), "response"), stream.toArray()]);
    if (trailers["grpc-status"] === "0") return headers.pod;
    throw new Error(`status ${headers[":status"]}, grpc-status ${trailers["grpc-status"] ?? headers["grpc-status"]}`);
  }
  return { call };
}
