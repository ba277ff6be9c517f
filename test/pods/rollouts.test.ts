import { randomUUID } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { SERVICES } from "../../src/api/core.ts";
import { ENDPOINT_SLICES, SERVICE_NAME_LABEL } from "../../src/api/endpoint-slice.ts";
import { ensureBuilt } from "../../src/local/go-build.ts";
import { addToImage } from "../../src/local/pod-network/isolated-runtime.ts";
import { RELEASE } from "../../src/local/release.ts";
import { NODE_NAME } from "../../src/local/stand-in/resources.ts";
import { DEPLOYMENTS } from "../../src/platform/kube/builtin.ts";
import { pause } from "../../src/runtime/backoff.ts";
import { useCharon } from "../harness/charon.ts";
import { serve } from "../harness/hosts.ts";
import { metric } from "../harness/pods.ts";
import { startUpstream } from "../harness/upstream.ts";
import { ROLLOUT_APP } from "./programs.ts";
import { APP_LABELS, deployApp, grpcClient, receivedIds } from "./rollout-app.ts";

const charon = useCharon({
  podNetwork: true,
  collectsGarbage: false,
  values: { operator: { replicas: 1, shutdownDelaySeconds: 0 } },
});

const OPERATOR = { namespace: RELEASE.namespace, name: `${RELEASE.name}-operator` };
const CLUSTER_ROLES = { apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", plural: "clusterroles" };
const KINDS_OF_SERVICE = { clustered: {}, headless: { clusterIP: "None" } };

/** The app, behind a host for each kind of Service. No host names a protocol, so gRPC depends on appProtocol. */
let t;
let app;

beforeAll(async () => {
  addToImage(charon.cluster.dir, await ensureBuilt(ROLLOUT_APP));
  t = await charon.tenant();
  const ports = [
    { name: "http", port: 80, targetPort: "web" },
    { name: "grpc", port: 90, targetPort: 9000, appProtocol: "kubernetes.io/h2c" },
  ];
  for (const [service, spec] of Object.entries(KINDS_OF_SERVICE)) {
    await t.create(SERVICES, service, { ...spec, selector: APP_LABELS, ports });
    const locations = [
      { path: "/grpc.health.v1.Health", upstream: { service, port: "grpc" } },
      { path: "/sticky", upstream: { service, port: "http", affinity: { cookie: "route" } } },
    ];
    await serve(t, { upstream: { service, port: "http" }, locations }, service);
  }
  app = await deployApp(t);
});

async function answeringPod(url, options) {
  const { status, body } = await charon.fetch(url, options);
  if (status !== 200) throw new Error(`status ${status}`);
  return body;
}

async function distinctAnswers(count, ask) {
  const answers = new Set();
  for (let sent = 0; sent < count; sent++) answers.add(await ask());
  return [...answers].sort();
}

async function scaleOperators(replicas) {
  await charon.cluster.client.patch(DEPLOYMENTS, OPERATOR, { spec: { replicas } });
  const readiness = () => charon.cluster.pods("operator").map(({ ready }) => ready);
  await expect.poll(readiness).toEqual(Array(replicas).fill(true));
}

/** Two clients each send GETs, POSTs and gRPC calls to each host, while the app is rolled out three times. */
async function expectCleanRollouts() {
  const finished = new AbortController();
  const [failures, acknowledged, before] = [[], [], receivedIds(t).length];
  function startClient(name, send) {
    const client = { name, lastPod: undefined };
    async function keepSending() {
      while (!finished.signal.aborted) {
        const id = randomUUID();
        try {
          client.lastPod = await send(id);
          if (!name.startsWith("GET")) acknowledged.push(id);
        } catch (error) {
          failures.push(`${name}: ${error.message}`);
        }
        await pause(15);
      }
    }
    client.stopped = keepSending();
    return client;
  }
  const clients = Object.keys(KINDS_OF_SERVICE).flatMap((service) => {
    const url = `http://${t.domain(service)}/`;
    const senders = {
      GET: () => answeringPod(url),
      POST: (body) => answeringPod(url, { method: "POST", body }),
      gRPC: grpcClient(charon, t.domain(service)).call,
    };
    return Object.entries(senders).flatMap(([kind, send]) => [1, 2].map(() => startClient(`${kind} ${service}`, send)));
  });
  try {
    for (let rollout = 0; rollout < 3; rollout++) {
      const pods = await app.rollOut();
      // Every client reaches each version, so each rollout stops pods that are under load.
      await expect.poll(() => clients.flatMap(({ name, lastPod }) => (pods.includes(lastPod) ? [] : name))).toEqual([]);
    }
  } finally {
    finished.abort();
  }
  await Promise.all(clients.map(({ stopped }) => stopped));

  expect(failures).toEqual([]);
  const received = Map.groupBy(receivedIds(t), (id) => id);
  expect(acknowledged.filter((id) => received.get(id)?.length !== 1)).toEqual([]);
  expect(receivedIds(t).length - before).toBe(acknowledged.length);
}

/** A Service with a slice written by hand. Each endpoint is a server of the test's own, which answers with its name. */
async function handWrittenService(tenant, endpoints) {
  const { port } = await startServer("first", "203.0.113.21");
  await startServer("second", "203.0.113.22", port);
  await tenant.create(SERVICES, "app", { ports: [{ port: 80 }] });
  const metadata = { namespace: tenant.name, name: "app", labels: { [SERVICE_NAME_LABEL]: "app" } };
  const listed = endpoints.map((endpoint, n) => ({ addresses: [`203.0.113.2${n + 1}`], ...endpoint }));
  await tenant.client.create(ENDPOINT_SLICES, { metadata, addressType: "IPv4", ports: [{ port }], endpoints: listed });
}

async function startServer(name, address, port) {
  const server = await startUpstream({ address, port, handler: (_, response) => response.end(name) });
  charon.cleanups.push(server.stop);
  return server;
}

describe.concurrent("a Service's pods", () => {
  test.for(Object.keys(KINDS_OF_SERVICE))("share the gRPC calls of one connection: %s", async (service, { expect }) => {
    const { call } = grpcClient(charon, t.domain(service));
    await expect.poll(() => distinctAnswers(60, call)).toEqual(app.pods);
  });

  test("are chosen by their hints for the proxy's node", async ({ expect }) => {
    const tenant = await charon.tenant();
    const hintedFor = (name) => ({ hints: { forNodes: [{ name }] } });
    await handWrittenService(tenant, [hintedFor("elsewhere"), hintedFor(NODE_NAME)]);
    const url = await serve(tenant);
    await expect.poll(() => distinctAnswers(30, () => answeringPod(url))).toEqual(["second"]);
  });
});

test("a cookie keeps a client with one pod at both proxies, and with one new pod after a rollout", async () => {
  const proxies = charon.cluster.pods("proxy");
  expect(proxies).toHaveLength(2);
  let [cookie, turn] = ["", 0];
  async function visit() {
    const { address } = proxies[turn++ % 2];
    const options = { address, port: 8080, headers: { cookie } };
    const { status, headers, body } = await charon.fetch(`http://${t.domain("clustered")}/sticky`, options);
    expect(status).toBe(200);
    cookie = headers["set-cookie"]?.[0].split(";")[0] ?? cookie;
    return body;
  }
  expect(await distinctAnswers(20, visit)).toEqual([expect.toBeOneOf(app.pods)]);
  expect(cookie).toMatch(/^route=/);
  const replacements = await app.rollOut();
  expect(await distinctAnswers(20, visit)).toEqual([expect.toBeOneOf(replacements)]);
});

test("three rollouts fail no request and deliver no POST twice", expectCleanRollouts);

test("three rollouts fail no request and deliver no POST twice while the operators are stopped", async () => {
  await scaleOperators(0);
  await expectCleanRollouts();
});

test("an operator that may not list EndpointSlices serves every host without them", async () => {
  const { client } = charon.cluster;
  await scaleOperators(0);
  const isOnSlices = ({ resources }) => resources?.includes(ENDPOINT_SLICES.plural);
  for (const role of await client.list(CLUSTER_ROLES, { labelSelector: "app.kubernetes.io/name=charon" })) {
    if (!role.rules?.some(isOnSlices)) continue;
    await client.replace(CLUSTER_ROLES, { ...role, rules: role.rules.filter((rule) => !isOnSlices(rule)) });
  }
  await scaleOperators(1);
  const url = await serve(t, { upstream: { service: "clustered", port: "http" } }, "later");
  const unavailable = 'charon_cache_unavailable{kind="EndpointSlice",scope="*",reason="Forbidden"}';
  expect(await metric(charon, await charon.leader(), unavailable)).toBe(1);
  for (const proxy of charon.cluster.pods("proxy")) {
    expect(await metric(charon, proxy, 'charon_proxy_table_entries{table="pods"}')).toBe(0);
  }
  expect([await charon.code(url), await charon.code(`http://${t.domain("headless")}/`)]).toEqual([200, 200]);
});
