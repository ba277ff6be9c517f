import { expect, test } from "vitest";
import { ACCESS_LISTS } from "../../src/api/access-list.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../src/api/security-policy.ts";
import { RELEASE } from "../../src/local/release.ts";
import { succeeded } from "../../src/local/run.ts";
import { useCharon } from "../harness/charon.ts";
import { serve } from "../harness/hosts.ts";
import { startTraffic } from "../harness/traffic.ts";
import { releaseCheckout } from "./release.ts";

const charon = useCharon({ podNetwork: true, checkouts: { released: await releaseCheckout() } });

async function runProxies(tag) {
  const deployment = [`deployment/${RELEASE.name}-proxy`, `--namespace=${RELEASE.namespace}`];
  for (const args of [
    ["set", "image", ...deployment, `*=charon:${tag}`],
    ["rollout", "status", ...deployment],
  ]) {
    succeeded("kubectl", await charon.cluster.kubectl(args));
  }
}

test("the released proxies, under the present operator, enforce all that they can hold, and close the rest", async () => {
  const t = await charon.tenant();
  await t.upstream();
  const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
  await t.add(ACCESS_LISTS, "nobody", { allow: {} });
  await t.add(SECURITY_POLICIES, "strict", { waf: {}, headers: { set: { "X-Policy": "one" } } });
  const url = await serve(t, {
    securityPolicy: "strict",
    headers: { request: { set: { "X-Team": "a" } } },
    locations: [{ path: "/api" }, { path: "/admin", caseSensitive: true, accessLists: ["nobody"] }],
  });
  const set = Object.fromEntries(times(5, (n) => [`X-${n}`, "x".repeat(8_000)]));
  const big = await serve(
    t,
    { headers: { request: { set } }, locations: times(200, (n) => ({ path: `/p${n}` })) },
    "big",
  );

  async function behaviour() {
    const response = await charon.fetch(`${url}/api`);
    const refused = ["/admin", "/ADMIN", "/api?q=<script>alert(1)</script>"].map((path) => charon.code(url + path));
    return [response.headers["x-policy"], response.json().headers["x-team"], ...(await Promise.all(refused))];
  }
  expect(await behaviour()).toEqual(["one", "a", 403, 403, 403]);

  const traffic = startTraffic(charon, `${url}/api`);
  await runProxies("released");
  await t.until(PROXY_HOSTS, "big", "Programmed", { status: "False", reason: "ProxyOutdated" });
  await expect.poll(() => charon.code(big)).toBe(503);
  expect(await behaviour()).toEqual(["one", "a", 403, 403, 403]);
  await t.edit(SECURITY_POLICIES, "strict", { headers: { set: { "X-Policy": "two" } } });
  await expect.poll(behaviour).toEqual(["two", "a", 403, 403, 403]);
  await t.ready(PROXY_HOSTS, "app");

  await runProxies("present");
  await t.ready(PROXY_HOSTS, "big");
  expect((await traffic.stop()).failures).toEqual([]);
}, 400_000);
