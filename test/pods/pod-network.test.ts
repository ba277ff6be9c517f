import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CERTIFICATES } from "../../src/api/certificate.ts";
import { NAMESPACES, SERVICES } from "../../src/api/core.ts";
import { ENDPOINT_SLICES } from "../../src/api/endpoint-slice.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { networkNamespaceOf } from "../../src/local/pod-network/namespace.ts";
import { projectPath } from "../../src/local/project.ts";
import { run, succeeded } from "../../src/local/run.ts";
import { CONFIG_MAPS } from "../../src/local/stand-in/resources.ts";
import { PODS } from "../../src/platform/kube/builtin.ts";
import { useCharon } from "../harness/charon.ts";
import { send } from "../harness/http.ts";

const charon = useCharon({ podNetwork: true });
const charonPods = () => [...charon.cluster.pods("operator"), ...charon.cluster.pods("proxy")];

async function deployApp(tenant, replicas) {
  const kubectl = async (args, input) =>
    succeeded("kubectl", await charon.cluster.kubectl(["-n", tenant.name, ...args], input));
  const app = readFileSync(projectPath("examples", "app.yaml"), "utf8").replaceAll(": demo\n", `: ${tenant.name}\n`);
  await kubectl(["apply", "-f", "-"], app);
  await kubectl(["scale", "deployment/hello", `--replicas=${replicas}`]);
  await kubectl(["rollout", "status", "deployment/hello"]);
}

test("each pod has a network namespace and an address of its own, and there is no route out", async () => {
  const namespaces = ["self", ...charonPods().map(({ pid }) => pid)].map(networkNamespaceOf);
  expect(new Set(namespaces).size).toBe(5);
  for (const { address } of charonPods()) expect(address).toMatch(/^10\./);
  expect(succeeded("ip", await run("ip", ["route", "show", "default"]))).toBe("");
});

test("Charon's pods run as user 65532 with no capabilities, from a read-only root with no /tmp", () => {
  for (const { pid } of charonPods()) {
    const read = (file) => readFileSync(`/proc/${pid}/${file}`, "utf8");
    expect(read("uid_map").trim()).toMatch(/^65532\s/);
    expect(read("status")).toMatch(/^CapEff:\s+0+$/m);
    expect(read("status")).toMatch(/^NoNewPrivs:\s+1$/m);
    expect(read("mounts")).toMatch(/^\S+ \/ \S+ ro,/m);
    expect(read("root/opt/charon/package.json")).toContain("charon-operator");
    expect(() => read("root/tmp")).toThrow("ENOENT");
  }
});

describe.concurrent("the controller manager", () => {
  test("writes EndpointSlices, by which a Service spreads connections", async ({ expect }) => {
    const tenant = await charon.tenant();
    await deployApp(tenant, 2);
    const selection = { namespace: tenant.name };
    const pods = await tenant.client.list(PODS, selection);
    const ready = async () =>
      (await tenant.client.list(ENDPOINT_SLICES, selection))
        .flatMap(({ endpoints }) => endpoints ?? [])
        .flatMap(({ addresses, conditions }) => (conditions.ready ? addresses : []));
    await expect.poll(async () => (await ready()).sort()).toEqual(pods.map(({ status }) => status.podIP).sort());
    const { clusterIP: address } = (await tenant.get(SERVICES, "hello")).spec;
    const answering = async () =>
      /Hello from (\S+)!/.exec((await send("http://hello/", { address, port: 8080 })).body)[1];
    const twice = async () => [await answering(), await answering()].sort();
    await expect.poll(twice).toEqual(pods.map(({ metadata }) => metadata.name).sort());
  });

  test("collects what a deleted host owned", async ({ expect }) => {
    const tenant = await charon.tenant();
    const host = await tenant.add(PROXY_HOSTS, "app", {
      domains: [tenant.domain()],
      redirect: { to: "https://a.test" },
    });
    const owner = { apiVersion: PROXY_HOSTS.apiVersion, kind: PROXY_HOSTS.kind, name: "app", uid: host.metadata.uid };
    await tenant.create(CONFIG_MAPS, "owned", undefined, { ownerReferences: [owner] });
    await tenant.delete(PROXY_HOSTS, "app");
    await expect.poll(() => tenant.get(CONFIG_MAPS, "owned")).toBeUndefined();
  });

  test("empties a deleted namespace, and no certificate is ordered again meanwhile", async ({ expect }) => {
    const tenant = await charon.tenant();
    const spec = { domains: [tenant.domain()], redirect: { to: "https://a.test" }, tls: { issuer: "pebble" } };
    await tenant.add(PROXY_HOSTS, "app", spec);
    // The finalizer keeps the Certificate while its Secret goes, which is the order that a namespace sometimes takes.
    const hold = (finalizers) =>
      tenant.client.patch(CERTIFICATES, { namespace: tenant.name, name: "app-auto" }, { metadata: { finalizers } });
    await hold(["example.com/hold"]);
    const before = charon.cluster.pebble.orders();
    await tenant.client.delete(NAMESPACES, { name: tenant.name });
    await expect
      .poll(async () => (await charon.cluster.kubectl(["get", "secrets,ph", "-n", tenant.name, "-oname"])).stdout)
      .toBe("");
    // An order that began now would be through before this one is.
    const witness = await charon.tenant();
    await witness.add(PROXY_HOSTS, "app", { ...spec, domains: [witness.domain()] });
    expect(charon.cluster.pebble.orders()).toBe(before + 1);
    await hold(null);
    await expect.poll(() => tenant.client.get(NAMESPACES, { name: tenant.name }), { timeout: 60_000 }).toBeUndefined();
  });
});

test("a pod resolves Services through its own resolv.conf, and the app sees the client's address", async () => {
  const tenant = await charon.tenant();
  await deployApp(tenant, 1);
  await tenant.add(PROXY_HOSTS, "app", {
    domains: [tenant.domain()],
    upstream: { url: `http://hello.${tenant.name}:8080` },
  });
  const body = async () => (await charon.fetch(`https://${tenant.domain()}/`, { from: "203.0.113.9" })).body;
  await expect.poll(body).toContain("203.0.113.9");
  // This is where curl sends from when it is given a name under .localhost.
  expect(await charon.code(`https://${tenant.domain()}/`, { from: "127.0.0.1" })).toBe(200);
});
