import { Resolver } from "node:dns/promises";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type LocalCluster, startCluster } from "../src/local/cluster.ts";
import { succeeded } from "../src/local/run.ts";
import type { Pod, Service } from "../src/local/stand-in/resources.ts";
import { NAMESPACES, PODS, SECRETS, SERVICES } from "../src/platform/kube/builtin.ts";

let cluster: LocalCluster;
const resolver = new Resolver();

beforeAll(async () => {
  cluster = await startCluster({ install: false });
  resolver.setServers([cluster.dns.server]);
});

afterAll(() => cluster?.stop());

async function kubectl(namespace: string, command: string, input?: string): Promise<string> {
  return succeeded("kubectl", await cluster.kubectl(["-n", namespace, ...command.split(" ")], input));
}

function rolledOut(namespace: string): Promise<string> {
  return kubectl(namespace, "rollout status deployment/hello --timeout=60s");
}

/** The example app in a new namespace. Returns its Service's address. */
async function deployApp(namespace: string): Promise<string> {
  await cluster.client.create(NAMESPACES, { metadata: { name: namespace } });
  const manifest = readFileSync(new URL("../examples/app.yaml", import.meta.url), "utf8");
  await kubectl(namespace, "apply -f -", manifest.replaceAll("namespace: demo", `namespace: ${namespace}`));
  await rolledOut(namespace);
  return (await cluster.client.get<Service>(SERVICES, { namespace, name: "hello" }))?.spec.clusterIP ?? "";
}

async function answeringPod(host: string): Promise<string | undefined> {
  const [response] = await once(get({ host, port: 8080, agent: false }), "response");
  return /Hello from (\S+)!/.exec(await text(response as IncomingMessage))?.[1];
}

async function runPod(namespace: string, container: object, volumes: object[] = []): Promise<void> {
  await cluster.client.create(NAMESPACES, { metadata: { name: namespace } });
  const containers = [{ name: "app", image: "charon", ...container }];
  const pod = { metadata: { namespace, name: "app" }, spec: { containers, volumes } };
  // A pod is refused until its namespace has a default ServiceAccount.
  await expect.poll(() => cluster.client.create(PODS, pod)).toBeDefined();
}

function containerStatus(namespace: string): Promise<string> {
  return kubectl(namespace, "get pod app -o jsonpath={.status.containerStatuses[0]}");
}

test("a Service spreads connections over the pods of a scaled Deployment", async () => {
  const address = await deployApp("scale");
  await kubectl("scale", "scale deployment/hello --replicas=2");
  await rolledOut("scale");
  expect(new Set([await answeringPod(address), await answeringPod(address)]).size).toBe(2);
});

test("a changed template replaces the pod, and the old one is served until then", async () => {
  const address = await deployApp("roll");
  const before = await answeringPod(address);
  await kubectl("roll", "rollout restart deployment/hello");
  expect(await answeringPod(address)).toBeDefined();
  await rolledOut("roll");
  await expect.poll(() => cluster.client.list<Pod>(PODS, { namespace: "roll" })).toHaveLength(1);
  expect(await answeringPod(address)).not.toBe(before);
});

test("DNS knows Services of every type and the test zones, and nothing else", async () => {
  const address = await deployApp("dns");
  const ports = [{ name: "http", port: 80, targetPort: "http" }];
  const specs = {
    headless: { clusterIP: "None", selector: { app: "hello" }, ports },
    alias: { type: "ExternalName", externalName: "hello.dns.svc.cluster.local" },
  };
  for (const [name, spec] of Object.entries(specs)) {
    await cluster.client.create(SERVICES, { metadata: { namespace: "dns", name }, spec });
  }
  const podAddress = await kubectl("dns", "get pods -o jsonpath={.items[0].status.podIP}");
  await expect.poll(() => resolver.resolve4("alias.dns.svc.cluster.local")).toEqual([address]);
  expect(await resolver.resolve4("headless.dns.svc.cluster.local")).toEqual([podAddress]);
  const [srv] = await resolver.resolveSrv("_http._tcp.headless.dns.svc.cluster.local");
  expect([srv?.port, await resolver.resolve4(srv?.name ?? "")]).toEqual([8080, [podAddress]]);
  expect(await resolver.resolve4("any.test")).toEqual([cluster.http.address]);
  await expect(resolver.resolve6("any.localhost")).rejects.toThrow("ENODATA");
  await expect(resolver.resolve4("nothing.invalid")).rejects.toThrow("ENOTFOUND");
});

test("a pod waits for its Secret, and its files follow the Secret", async () => {
  const volumeMounts = [{ name: "keys", mountPath: "/keys" }];
  await runPod("mount", { args: ["demo-app"], volumeMounts }, [{ name: "keys", secret: { secretName: "keys" } }]);
  await expect.poll(() => containerStatus("mount")).toContain("does not exist");
  const metadata = { namespace: "mount", name: "keys" };
  await cluster.client.create(SECRETS, { metadata, stringData: { key: "one" } });
  await expect.poll(() => containerStatus("mount")).toContain('"ready":true');
  const address = await kubectl("mount", "get pod app -o jsonpath={.status.podIP}");
  await cluster.client.patch(SECRETS, metadata, { stringData: { key: "two" } });
  await expect.poll(() => readFileSync(`${cluster.dir}/pods/mount_app_${address}/keys/key`, "utf8")).toBe("two");
});

test("a crashed container is restarted in its Pod, and kubectl shows its log", async () => {
  await runPod("crash", { args: ["demo-app", "--port", "none"] });
  await expect.poll(() => containerStatus("crash")).toMatch(/"restartCount":[1-9]/);
  expect(await kubectl("crash", "logs app")).toContain("Give 1 to 65535");
  await kubectl("crash", "delete pod app");
});

test("a pod with another image says why it cannot run", async () => {
  await runPod("image", { image: "nginx" });
  await expect.poll(() => containerStatus("image")).toContain("no container engine");
});

test("deleting a namespace stops its pods and removes it", async () => {
  const address = await deployApp("doomed");
  await kubectl("doomed", "delete namespace doomed --timeout=60s");
  await expect(answeringPod(address)).rejects.toThrow("ECONNREFUSED");
});

test("pods serve while the API server is down, and deleted ones are replaced after it is back", async () => {
  const address = await deployApp("outage");
  const before = await answeringPod(address);
  await cluster.stopApiServer();
  expect(await answeringPod(address)).toBe(before);
  await cluster.startApiServer();
  await kubectl("outage", `delete pod ${before}`);
  await expect.poll(() => answeringPod(address)).toMatch(/^hello-/);
});

test("stopping leaves no process and no file", async () => {
  await cluster.stop();
  const paths = [cluster.dir, ...Object.values(cluster.pids).map((pid) => `/proc/${pid}`)];
  expect(paths.filter((path) => existsSync(path))).toEqual([]);
});
