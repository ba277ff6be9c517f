import { once } from "node:events";
import { createServer } from "node:http";
import { WebSocketServer } from "ws";
import { NAMESPACES, SERVICES, type Service } from "../src/api/core.ts";
import type { Kind, Resource } from "../src/api/kind.ts";
import { findCondition } from "../src/api/status.ts";
import { type ClusterOptions, type LocalCluster, type LocalPod, startCluster } from "../src/local/cluster.ts";
import { RELEASE } from "../src/local/release.ts";
import { succeeded } from "../src/local/run.ts";
import { waitUntilClear } from "../src/local/wait.ts";
import { DEPLOYMENTS, LEASES } from "../src/platform/kube/builtin.ts";
import { Informer } from "../src/platform/kube/informer.ts";
import { pause } from "../src/runtime/backoff.ts";
import { series } from "./measure.ts";
import type { Door } from "./visitor.ts";

export const NAMESPACE = "bench";

/** Runs a benchmark on a cluster of its own, which has the Service `app` with a trivial HTTP and WebSocket server behind it. */
export async function onStage(options: ClusterOptions, run: (cluster: LocalCluster) => Promise<void>): Promise<void> {
  const cluster = await startCluster({ collectsGarbage: false, ...options });
  const app = createServer((_, response) => response.end("ok"));
  app.keepAliveTimeout = 0;
  new WebSocketServer({ server: app }).on("connection", (socket) =>
    socket.on("error", () => undefined).on("message", (message) => socket.send(message)),
  );
  try {
    await cluster.client.create(NAMESPACES, { metadata: { name: NAMESPACE } });
    const metadata = { namespace: NAMESPACE, name: "app" };
    const service = await cluster.client.create<Service>(SERVICES, { metadata, spec: { ports: [{ port: 8080 }] } });
    await once(app.listen(8080, service.spec.clusterIP), "listening");
    await run(cluster);
  } finally {
    await cluster.stop();
    app.close();
    app.closeAllConnections();
  }
}

/** Keeps the test bed's own work down while changes are timed. */
export const SHARED_CORES: ClusterOptions = {
  // Monitors skip the cluster's name server, a stand-in whose work would fall on the same cores.
  values: { monitors: { viaProxyService: true } },
  // Each collection of the API server's heap stalls every process for seconds.
  controlPlaneEnv: { GOGC: "600" },
};

/** Has the API server collect its garbage now, so that it does not while something is timed. */
export async function collectControlPlane(cluster: LocalCluster): Promise<void> {
  succeeded("Collecting", await cluster.kubectl(["get", "--raw", "/debug/pprof/heap?gc=1"]));
}

export function create(cluster: LocalCluster, kind: Kind, name: string, spec: object): Promise<Resource> {
  return cluster.client.create(kind, { metadata: { namespace: NAMESPACE, name }, spec });
}

/** Waits until a condition is True on `count` objects of a kind. */
export async function untilAll(cluster: LocalCluster, kind: Kind, count: number, type = "Ready"): Promise<void> {
  const good = new Set<string>();
  const done = new AbortController();
  const signal = AbortSignal.any([done.signal, AbortSignal.timeout(20 * 60_000)]);
  const onPut = ({ metadata, status }: Resource): void => {
    if (findCondition(status, type)?.status === "True") good.add(metadata.name);
    else good.delete(metadata.name);
    if (good.size >= count) done.abort();
  };
  await new Informer(cluster.client, kind, { selection: { namespace: NAMESPACE }, onPut, onDelete: () => {} }).run(
    signal,
  );
  if (!done.signal.aborted) throw new Error(`only ${good.size} of ${count} ${kind.plural} became ${type}`);
}

/** Waits until a second goes by with hardly a write to the API server. */
export async function untilQuiet({ client }: LocalCluster): Promise<void> {
  const revision = async (): Promise<number> =>
    Number((await client.pages(LEASES, { namespace: NAMESPACE }).next()).value?.resourceVersion);
  for (let tries = 0; tries < 300; tries++) {
    const before = await revision();
    await pause(1_000);
    if ((await revision()) - before <= 3) return;
  }
  throw new Error("the cluster did not come to rest");
}

interface LeaseSpec {
  holderIdentity?: string;
  renewTime?: string;
  leaseDurationSeconds: number;
}

export async function leaseOf(cluster: LocalCluster): Promise<LeaseSpec> {
  const lease = await cluster.client.get<Resource<LeaseSpec>>(LEASES, RELEASE);
  if (!lease) throw new Error("there is no Lease");
  return lease.spec;
}

export async function leaderOf(cluster: LocalCluster): Promise<LocalPod> {
  const { holderIdentity } = await leaseOf(cluster);
  const pod = cluster.pods("operator").find(({ name }) => holderIdentity?.startsWith(`${name}_`));
  if (!pod) throw new Error("no operator leads");
  return pod;
}

export function proxyOf(cluster: LocalCluster): LocalPod {
  const pod = cluster.pods("proxy").find(({ ready }) => ready);
  if (!pod) throw new Error("no proxy is ready");
  return pod;
}

export async function doorsOf(cluster: LocalCluster): Promise<Door[]> {
  const ca = await cluster.ca();
  return cluster.pods("proxy").map(({ address }) => ({ address, ca }));
}

/** Resolves when the component has just that many pods, and all are ready. */
export async function scaleTo(cluster: LocalCluster, component: "operator" | "proxy", replicas: number): Promise<void> {
  const name = { namespace: RELEASE.namespace, name: `${RELEASE.name}-${component}` };
  await cluster.client.patch(DEPLOYMENTS, name, { spec: { replicas } });
  await waitUntilClear(() => {
    const pods = cluster.pods(component);
    const isDone = pods.length === replicas && pods.every(({ ready }) => ready);
    return isDone ? undefined : `the ${component} has not come to ${replicas} ready pods`;
  });
}

export function untilInSync(cluster: LocalCluster, proxies: number): Promise<void> {
  const obstacle = async (): Promise<string | undefined> => {
    const [all, inSync] = await series(await leaderOf(cluster), ["charon_proxies", "charon_proxies_in_sync"]);
    return all === proxies && inSync === proxies ? undefined : `${inSync} of ${all} proxies are in sync`;
  };
  return waitUntilClear(() => obstacle().catch(String), { intervalMs: 250 });
}

/** The API server's own count of write requests so far, by `resource.group/subresource`. */
export async function apiWrites(cluster: LocalCluster): Promise<Map<string, number>> {
  const { stdout } = await cluster.kubectl(["get", "--raw", "/metrics"]);
  const counts = new Map<string, number>();
  for (const [, labels = "", count] of stdout.matchAll(/^apiserver_request_total\{(.*)\} (\S+)$/gm)) {
    const label = (name: string): string => new RegExp(`\\b${name}="([^"]*)"`).exec(labels)?.[1] ?? "";
    if (["GET", "LIST", "WATCH"].includes(label("verb"))) continue;
    const key = `${label("resource")}.${label("group")}/${label("subresource")}`;
    counts.set(key, (counts.get(key) ?? 0) + Number(count));
  }
  return counts;
}
