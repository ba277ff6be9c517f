import { expect, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { RELEASE } from "../src/local/release.ts";
import { PODS } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { startCrowdSec } from "./harness/crowdsec.ts";
import { forwardedFor, serve } from "./harness/hosts.ts";
import { verdict, watch } from "./harness/monitors.ts";
import { metric, steadyLeader } from "./harness/pods.ts";
import { restartProxies, takeLease } from "./harness/standbys.ts";

let crowdsec;
const charon = useCharon(async () => {
  crowdsec = await startCrowdSec();
  charon.cleanups.push(crowdsec.stop);
  return {
    values: {
      crowdsec: { url: crowdsec.url, keySecret: "bouncer", interval: "200ms" },
      security: { countryDatabase: { volume: { emptyDir: {} }, file: "absent.mmdb" } },
    },
  };
});

/** A ban that ends within its test, but not before cscli has exited and the proxies have been asked. */
const BRIEF = "12s";
const PUSHES = "charon_propagation_duration_seconds_count";

const ban = (target, duration = "1h", ...more) =>
  crowdsec.cscli(
    "decisions",
    "add",
    target.includes("/") ? "--range" : "--ip",
    target,
    "--duration",
    duration,
    ...more,
  );
const codes = (url, ...clients) => Promise.all(clients.map((client) => charon.code(url, forwardedFor(client))));
const connection = (t, reason) => t.until(SECURITY_POLICIES, "policy", "CrowdSecConnected", { reason });
const deletePod = ({ name }) => charon.cluster.client.delete(PODS, { namespace: RELEASE.namespace, name });

function setKey(apiKey) {
  const secret = { apiVersion: "v1", kind: "Secret", metadata: { name: "bouncer" }, stringData: { apiKey } };
  return charon.cluster.kubectl(["apply", "-n", RELEASE.namespace, "-f", "-"], JSON.stringify(secret));
}

async function guarded(policy = { crowdsec: true }) {
  const t = await charon.tenant();
  const app = await t.upstream();
  await t.add(SECURITY_POLICIES, "policy", policy);
  return { t, app, url: await serve(t, { securityPolicy: "policy" }) };
}

test("without a good key traffic flows, and the policy says what is wrong", async () => {
  const { t, url } = await guarded();
  await connection(t, "KeyMissing");
  await setKey("not-the-key");
  await connection(t, "KeyRefused");
  expect(await charon.code(url)).toBe(200);
  await setKey(crowdsec.apiKey);
  await connection(t, "Connected");
  expect(await metric(charon, await charon.leader(), "charon_crowdsec_up")).toBe(1);
});

test("bans hold by address and range, on the hosts that ask, until the last decision goes", async () => {
  const { t, url } = await guarded();
  await ban("192.0.2.1", "1s");
  await ban("192.0.2.1");
  await ban("192.0.2.2", "1h", "--type", "captcha");
  await ban("198.51.100.0/24");
  await ban("2001:db8::/32");
  await ban("192.0.2.3", BRIEF);
  const clients = ["192.0.2.1", "192.0.2.2", "198.51.100.77", "2001:db8::7", "192.0.2.3"];
  await expect.poll(() => codes(url, ...clients)).toEqual([403, 200, 403, 403, 403]);
  await expect.poll(() => codes(url, ...clients)).toEqual([403, 200, 403, 403, 200]);
  expect(await metric(charon, await charon.leader(), "charon_crowdsec_bans")).toBe(3);
  expect(await codes(await serve(t, {}, "open"), "192.0.2.1")).toEqual([200]);

  await crowdsec.cscli("decisions", "delete", "--ip", "192.0.2.1");
  await crowdsec.cscli("decisions", "delete", "--range", "198.51.100.0/24");
  await expect.poll(() => codes(url, ...clients)).toEqual([200, 200, 200, 403, 200]);
});

test("CrowdSec's Caddy parser reads the access log, and its ban comes back", async () => {
  const { app, url } = await guarded();
  app.handler = (_, response) => response.writeHead(404).end();
  // Debian's parser drops a request that has no User-Agent.
  const visit = (from) => charon.code(`${url}/trap`, { from, headers: { "user-agent": "curl" } });
  const logged = () =>
    charon.cluster
      .pods("proxy")
      .flatMap(({ name }) => charon.cluster.logs(name).split("\n"))
      .find((line) => line.includes("/trap"));
  expect(await visit("127.0.0.77")).toBe(404);
  await expect.poll(logged).toBeDefined();
  crowdsec.read(logged());
  await expect.poll(() => visit("127.0.0.77")).toBe(403);
  expect(await visit("127.0.0.78")).toBe(404);
});

test("with CrowdSec down, bans outlive the leader, reach a new proxy and still end", async () => {
  const { t, url } = await guarded();
  await ban("203.0.113.1");
  await ban("203.0.113.2", BRIEF);
  const clients = ["203.0.113.1", "203.0.113.2"];
  await expect.poll(() => codes(url, ...clients)).toEqual([403, 403]);
  await crowdsec.halt();
  await connection(t, "Unreachable");
  await t.ready(SECURITY_POLICIES, "policy");
  await expect.poll(() => codes(url, ...clients)).toEqual([403, 200]);

  const leader = await steadyLeader(charon);
  await deletePod(leader);
  await expect.poll(async () => (await charon.leader())?.name ?? leader.name).not.toBe(leader.name);
  const successor = await steadyLeader(charon);
  expect(await metric(charon, successor, "charon_crowdsec_up")).toBe(0);
  expect(await metric(charon, successor, PUSHES)).toBe(0);

  const old = charon.cluster.pods("proxy");
  const fresh = () =>
    charon.cluster.pods("proxy").find((pod) => pod.ready && !old.some(({ name }) => name === pod.name));
  await deletePod(old[0]);
  await expect.poll(fresh).toBeDefined();
  expect(await charon.code(url, forwardedFor(clients[0], { address: fresh().address }))).toBe(403);

  // A standby has the bans too. Without them, every client would be refused.
  await steadyLeader(charon);
  const { release } = await takeLease(charon);
  await restartProxies(charon, ...charon.cluster.pods("proxy"));
  await expect.poll(() => charon.cluster.pods("proxy").map(({ ready }) => ready)).toEqual([true, true]);
  await expect.poll(() => codes(url, ...clients)).toEqual([403, 200]);
  await release();

  await crowdsec.resume();
  await connection(t, "Connected");
  await crowdsec.cscli("decisions", "delete", "--ip", clients[0]);
  await expect.poll(() => codes(url, ...clients)).toEqual([200, 200]);
});

test("a monitor follows the app although the operator's own address is banned", async () => {
  const { t, app, url } = await guarded();
  await ban("127.0.0.0/8");
  await expect.poll(() => charon.code(url)).toBe(403);
  await watch(t, "app", { proxyHost: "app" });
  await verdict(t, "app", "Up");
  app.stop();
  await verdict(t, "app", "UnexpectedStatus");
  await crowdsec.cscli("decisions", "delete", "--range", "127.0.0.0/8");
  await expect.poll(() => charon.code(url)).toBe(502);
});

test("a missing country database closes only what needs it, names the cause, and yields to a break-glass", async () => {
  const t = await charon.tenant();
  await t.upstream();
  await t.add(ACCESS_LISTS, "list", { deny: { addresses: ["192.0.2.200"] } });
  const url = await serve(t, { locations: [{ path: "/admin", accessLists: ["list"] }] });
  await t.edit(ACCESS_LISTS, "list", { deny: { countries: ["DE"] } });
  const refused = { status: "False", message: expect.stringContaining("absent.mmdb") };
  await t.until(ACCESS_LISTS, "list", "Ready", refused);
  await t.until(PROXY_HOSTS, "app", "Ready", refused);
  expect([await charon.code(`${url}/admin`), await charon.code(url)]).toEqual([403, 200]);
  await watch(t, "admin", { proxyHost: "app", path: "/admin" });
  await verdict(t, "admin", "RouteClosed");
  const opened = await cli(charon, ["break-glass", "--for", "1m", "--host", `${t.name}/app`]);
  expect(opened.stdout).toContain("Every ready proxy has it.");
  await expect.poll(() => charon.code(`${url}/admin`)).toBe(200);
  await cli(charon, ["break-glass", "--end", "--timeout", "1s"]);
});

test("the chart switches off one module or all, and the hosts that lose one say so", async () => {
  const { t, url } = await guarded({ crowdsec: true, blockExploits: true, headers: { preset: "Basic" } });
  await t.add(ACCESS_LISTS, "nobody", { allow: {} });
  const closed = await serve(t, { accessLists: ["nobody"] }, "closed");
  await ban("203.0.113.9");
  const gates = async () => [
    ...(await codes(url, "203.0.113.9")),
    await charon.code(`${url}/.env`),
    await charon.code(closed),
    (await charon.fetch(url)).headers["x-frame-options"],
  ];
  await expect.poll(gates).toEqual([403, 403, 403, "SAMEORIGIN"]);

  await charon.cluster.upgrade({ security: { modules: { crowdsec: false } } });
  await t.until(PROXY_HOSTS, "app", "Protected", {
    reason: "SwitchedOff",
    message: expect.stringMatching(/: crowdsec$/),
  });
  await t.until(PROXY_HOSTS, "closed", "Protected", { status: "True" });
  await expect.poll(gates).toEqual([200, 403, 403, "SAMEORIGIN"]);

  await charon.cluster.upgrade({ security: { enabled: false } });
  await t.until(PROXY_HOSTS, "closed", "Protected", { reason: "SwitchedOff" });
  await expect.poll(gates).toEqual([200, 200, 200, undefined]);
});
