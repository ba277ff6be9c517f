import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ACCESS_LISTS } from "../../src/api/access-list.ts";
import { NAMESPACES } from "../../src/api/core.ts";
import { DNS_PROVIDERS } from "../../src/api/dns-provider.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { projectPath } from "../../src/local/project.ts";
import { RELEASE } from "../../src/local/release.ts";
import { succeeded } from "../../src/local/run.ts";
import { CONFIG_MAPS } from "../../src/local/stand-in/resources.ts";
import { PODS } from "../../src/platform/kube/builtin.ts";
import { useCharon } from "../harness/charon.ts";
import { cli } from "../harness/cli.ts";
import { serve } from "../harness/hosts.ts";
import { startPowerDns } from "../harness/power-dns.ts";
import { system } from "../harness/sign-in.ts";

/** As OpenShift would pick. */
const USER = 1_000_680_000;
const NAME_SERVER_PORT = 5_353;
const podSecurityContext = { runAsUser: USER, runAsGroup: null };

const charon = useCharon({
  podNetwork: true,
  async values({ client }) {
    const scripts = {
      "power-dns.mjs": readFileSync(projectPath("examples", "dns-script", "power-dns.mjs"), "utf8"),
      writer: '#!/bin/sh\ntouch "$HOME/note" && ! touch /note 2>/dev/null\n',
    };
    await client.create(CONFIG_MAPS, { metadata: { namespace: RELEASE.namespace, name: "scripts" }, data: scripts });
    await client.create(CONFIG_MAPS, {
      metadata: { namespace: RELEASE.namespace, name: "more" },
      data: { FROM_MAP: "yes" },
    });
    return {
      image: { digest: `sha256:${"0".repeat(64)}` },
      acme: {
        dns01: {
          nameServerPort: NAME_SERVER_PORT,
          scriptsVolume: { configMap: { name: "scripts", defaultMode: 0o555 } },
        },
      },
      operator: {
        replicas: 1,
        podSecurityContext,
        env: [{ name: "MALLOC_ARENA_MAX", value: "3" }],
        envFrom: [{ configMapRef: { name: "more" } }],
        volumes: [{ name: "more", configMap: { name: "more" } }],
        volumeMounts: [{ name: "more", mountPath: "/more" }],
      },
      proxy: { kind: "DaemonSet", podSecurityContext, podLabels: { team: "edge" } },
    };
  },
});

test("a DaemonSet of proxies serves under a user that the platform picks, and doctor finds no error", async () => {
  const tenant = await charon.tenant();
  await tenant.upstream();
  expect(await charon.code(await serve(tenant, { tls: { enabled: true } }))).toBe(200);
  const [pod, ...others] = await tenant.client.list(PODS, { namespace: RELEASE.namespace, labelSelector: "team=edge" });
  expect([pod.metadata.ownerReferences[0].kind, others]).toEqual(["DaemonSet", []]);
  for (const { pid } of [...charon.cluster.pods("operator"), ...charon.cluster.pods("proxy")]) {
    expect(Number.parseInt(readFileSync(`/proc/${pid}/uid_map`, "utf8"), 10)).toBe(USER);
  }
  expect(await cli(charon, ["doctor"])).toMatchObject({ code: 0 });
});

test("the values' variables and volumes reach the operator", () => {
  const read = (file) => readFileSync(`/proc/${charon.cluster.pods("operator")[0].pid}/${file}`, "utf8");
  expect(read("environ").split("\0")).toEqual(expect.arrayContaining(["MALLOC_ARENA_MAX=3", "FROM_MAP=yes"]));
  expect(read("root/more/FROM_MAP")).toBe("yes");
});

test("a script can write to its scratch folder, and not to the image", async () => {
  const tenant = await charon.tenant();
  const { status } = await tenant.add(DNS_PROVIDERS, "dns", { type: "Script", options: { program: "writer" } });
  expect(status.conditions).toContainEqual(expect.objectContaining({ type: "Ready", status: "True" }));
});

test("the sample script gets a wildcard certificate through PowerDNS, from inside the image", async () => {
  const tenant = await charon.tenant();
  const zone = `${tenant.name}.test`;
  const [node] = charon.cluster.dns.server.split(":");
  const server = await startPowerDns({ address: node, port: NAME_SERVER_PORT, zone });
  charon.cleanups.push(server.stop);
  charon.cluster.delegate(zone, server);
  await tenant.secret("key", server.settings.credentials);
  const options = { program: "power-dns.mjs", config: server.settings.options.url };
  await tenant.add(DNS_PROVIDERS, "dns", { type: "Script", credentialsSecret: "key", options });
  const tls = { issuer: "pebble", dnsProvider: "dns" };
  await tenant.add(PROXY_HOSTS, "any", { domains: [`*.${zone}`], redirect: { to: "https://a.test" }, tls });
  expect((await charon.fetch(`https://wild.${zone}/`)).certificate.subjectaltname).toBe(`DNS:*.${zone}`);
  await expect.poll(server.records).toEqual([]);
});

test("deleting Charon's namespace completes while one of its lists is in use, and holds no other list", async () => {
  const tenant = await charon.tenant();
  await tenant.upstream();
  const allow = { localNetworks: true };
  await system(charon).add(ACCESS_LISTS, "shared", { allow, sharedWith: ["*"] });
  await tenant.add(ACCESS_LISTS, "own", { allow });
  await serve(tenant, { accessLists: [`${RELEASE.namespace}/shared`, "own"] });
  const finalizers = async () =>
    (await tenant.client.list(ACCESS_LISTS)).flatMap(({ metadata }) => metadata.finalizers ?? []);
  await expect.poll(finalizers).toHaveLength(2);
  succeeded("kubectl", await charon.cluster.kubectl(["delete", "namespace", RELEASE.namespace, "--timeout=90s"]));
  expect(await tenant.client.get(NAMESPACES, { name: RELEASE.namespace })).toBeUndefined();
  expect(await finalizers()).toEqual([]);
});
