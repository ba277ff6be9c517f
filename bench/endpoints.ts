import { EventEmitter, once } from "node:events";
import { createServer, type Server } from "node:http";
import { Client } from "undici";
import { SECRETS, SERVICES, type Secret } from "../src/api/core.ts";
import { ENDPOINT_SLICES, type EndpointSlice, SERVICE_NAME_LABEL } from "../src/api/endpoint-slice.ts";
import { keyOf } from "../src/api/object.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { ControlClient } from "../src/dataplane/fleet/control-client.ts";
import { controlCredentials } from "../src/dataplane/fleet/control-secret.ts";
import type { Inventory } from "../src/dataplane/fleet/protocol.ts";
import type { LocalCluster } from "../src/local/cluster.ts";
import { isInClosedNetwork, runInClosedNetwork, whyNoPodNetwork } from "../src/local/pod-network/namespace.ts";
import { projectPath } from "../src/local/project.ts";
import { RELEASE } from "../src/local/release.ts";
import { Informer } from "../src/platform/kube/informer.ts";
import { Store } from "../src/platform/store/store.ts";
import { pause } from "../src/runtime/backoff.ts";
import { provideIp } from "../test/harness/iproute.ts";
import { forEachOf, percentile, residentMiB, say, show, verdict } from "./measure.ts";
import {
  apiWrites,
  collectControlPlane,
  create,
  leaderOf,
  NAMESPACE,
  onStage,
  proxyOf,
  SHARED_CORES,
  untilAll,
  untilQuiet,
} from "./stage.ts";

const MOST_ROUNDS = 220;
const PORT = 8080;
/** Every Service has these two endpoints, which the closed network routes to this process. Each answers with its name. */
const PODS = { old: "203.0.113.11", new: "203.0.113.12" };

type PodName = keyof typeof PODS;
type Sample = [floor: number, live: number];

/** Times a pod's readiness change among many Services, each with a host of its own. */
export async function endpoints(sizes: number[] = [5_000]): Promise<void> {
  if (!isInClosedNetwork()) return onPodNetwork(sizes);
  for (const size of sizes) {
    await onStage({ ...SHARED_CORES, podNetwork: true }, async (cluster) => {
      const servers = await Promise.all(Object.entries(PODS).map(([name, address]) => startPod(name, address)));
      await run(cluster, size).finally(() => {
        for (const server of servers) server.close().closeAllConnections();
      });
    });
  }
}

/** The API server refuses loopback addresses in an EndpointSlice, so the benchmark starts itself again there. */
async function onPodNetwork(sizes: number[]): Promise<void> {
  await provideIp();
  const obstacle = await whyNoPodNetwork();
  if (obstacle) return verdict(`the pod network is available (${obstacle})`, false);
  const argv = [process.execPath, projectPath("bench", "main.ts"), "endpoints", ...sizes.map(String)];
  if ((await runInClosedNetwork(argv)) !== 0) process.exitCode = 1;
}

async function startPod(name: string, address: string): Promise<Server> {
  const server = createServer((_, response) => response.end(name));
  await once(server.listen(PORT, address), "listening");
  return server;
}

function endpointsWith(ready: PodName): EndpointSlice["endpoints"] {
  return Object.entries(PODS).map(([name, address]) => ({
    addresses: [address],
    conditions: { ready: name === ready },
  }));
}

async function addService(cluster: LocalCluster, name: string): Promise<void> {
  const metadata = { namespace: NAMESPACE, name };
  await cluster.client.create(SERVICES, { metadata, spec: { ports: [{ port: 80 }] } });
  await cluster.client.create<EndpointSlice>(ENDPOINT_SLICES, {
    metadata: { ...metadata, labels: { [SERVICE_NAME_LABEL]: name } },
    addressType: "IPv4",
    ports: [{ port: PORT }],
    endpoints: endpointsWith("old"),
  });
  const spec = {
    domains: [`${name}.bench.test`],
    upstream: { service: name },
    tls: { enabled: false },
    monitor: false,
  };
  await create(cluster, PROXY_HOSTS, name, spec);
}

async function run(cluster: LocalCluster, services: number): Promise<void> {
  say(`creating ${services} Services, each with a slice and a host`);
  await forEachOf(services, (index) => addService(cluster, `s${index}`));
  await untilAll(cluster, PROXY_HOSTS, services);
  await untilQuiet(cluster);
  await collectControlPlane(cluster);

  const hostWrites = async (): Promise<number> => (await apiWrites(cluster)).get("proxyhosts.charon.dev/status") ?? 0;
  const [tablesBefore, writesBefore] = [await tablesOf(cluster), await hostWrites()];
  const rounds = Math.min(services, MOST_ROUNDS);
  // The first tenth warms up.
  const samples = (await timeChanges(cluster, rounds)).slice(Math.floor(rounds / 10));
  await untilQuiet(cluster);
  const tablesAfter = await tablesOf(cluster);
  // No Service changes twice, so a row that was pushed cannot have gone back to its first hash.
  const pushed = (table: string): number =>
    Object.entries(tablesAfter[table] ?? {}).filter(([key, { hash }]) => tablesBefore[table]?.[key]?.hash !== hash)
      .length;

  const [floors, lives] = [samples.map(([floor]) => floor), samples.map(([, live]) => live)];
  const result = {
    services,
    changes: rounds,
    "floor ms": percentile(floors, 0.5),
    "live ms": percentile(lives, 0.5),
    "live p99 ms": percentile(lives, 0.99),
    "pods rows pushed": pushed("pods"),
    "sites pushed": pushed("sites"),
    "statuses written": (await hostWrites()) - writesBefore,
    "operator MiB": residentMiB((await leaderOf(cluster)).pid),
  };
  show([result]);
  verdict(
    "a readiness change is live on every proxy within 3 times the floor",
    result["live ms"] <= 3 * result["floor ms"],
  );
  const pushesOneRow = result["pods rows pushed"] === rounds && result["sites pushed"] === 0;
  verdict("it pushes one row and no site, and writes no status", pushesOneRow && result["statuses written"] === 0);
}

/** From sending the write, until a bare watcher has it and until every proxy has sent a request to the new pod. */
async function timeChanges(cluster: LocalCluster, rounds: number): Promise<Sample[]> {
  const { client } = cluster;
  const proxies = cluster.pods("proxy").map(({ address }) => new Client(`http://${address}:8080`));
  const seen = new EventEmitter();
  const done = new AbortController();
  const watcher = new Informer<EndpointSlice>(client, ENDPOINT_SLICES, {
    onPut: ({ metadata }) => void seen.emit(metadata.name, performance.now()),
    onDelete: () => {},
  });
  void watcher.run(done.signal);
  await watcher.synced;

  const samples: Sample[] = [];
  for (let round = 0; round < rounds; round++) {
    const name = `s${round}`;
    await Promise.all(proxies.map((proxy) => untilAnsweredBy("old", proxy, name)));
    const arrival = once(seen, name);
    const started = performance.now();
    const written = client.patch(ENDPOINT_SLICES, { namespace: NAMESPACE, name }, { endpoints: endpointsWith("new") });
    const [arrivedAt] = (await Promise.race([arrival, written.then(() => arrival)])) as [number];
    for (const proxy of proxies) await untilAnsweredBy("new", proxy, name);
    samples.push([arrivedAt - started, performance.now() - started]);
    await Promise.all([written, pause(50)]);
  }
  done.abort();
  await Promise.all(proxies.map((proxy) => proxy.close()));
  return samples;
}

async function untilAnsweredBy(pod: PodName, proxy: Client, service: string): Promise<void> {
  const deadline = performance.now() + 60_000;
  while (performance.now() < deadline) {
    const { statusCode, body } = await proxy.request({
      method: "GET",
      path: "/",
      headers: { host: `${service}.bench.test` },
    });
    if (statusCode !== 200) throw new Error(`the host of ${service} answered ${statusCode}`);
    if ((await body.text()) === pod) return;
  }
  throw new Error(`the ${pod} pod of ${service} got no request within a minute`);
}

async function tablesOf(cluster: LocalCluster): Promise<Inventory["tables"]> {
  const name = { namespace: RELEASE.namespace, name: `${RELEASE.name}-control` };
  const store = new Store();
  store.put(SECRETS, (await cluster.client.get<Secret>(SECRETS, name)) ?? { metadata: name });
  const client = new ControlClient(proxyOf(cluster).address, controlCredentials(store, keyOf(name)));
  return client.tables().finally(() => client.close());
}
