import { join } from "node:path";
import { expect, test } from "vitest";
import { SERVICES } from "../../src/api/core.ts";
import { ENDPOINT_SLICES } from "../../src/api/endpoint-slice.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { HELM_3 } from "../../src/local/packages.ts";
import { RELEASE } from "../../src/local/release.ts";
import { useCharon } from "../harness/charon.ts";
import { serve } from "../harness/hosts.ts";
import { system } from "../harness/sign-in.ts";
import { startTraffic } from "../harness/traffic.ts";
import { releaseCheckout } from "./release.ts";

const checkout = await releaseCheckout();
const charon = useCharon({
  podNetwork: true,
  install: false,
  checkouts: { released: checkout },
  packages: HELM_3,
  values: { operator: { replicas: 1 }, proxy: { replicas: 1 } },
});

async function portsWithEndpoints(service) {
  const selection = { namespace: RELEASE.namespace, labelSelector: `kubernetes.io/service-name=${service}` };
  const slices = await charon.cluster.client.list(ENDPOINT_SLICES, selection);
  return slices
    .flatMap(({ endpoints, ports }) => (endpoints?.length ? (ports ?? []).map(({ name }) => name) : []))
    .sort();
}

test("entry points come and go without a failed request, and no rollback makes a host public", async () => {
  const { cluster } = charon;
  await cluster.upgrade({ image: { tag: "released" } }, { chart: join(checkout, "charts", "charon") });
  charon.ca = await cluster.ca();
  const tenant = await charon.tenant();
  await tenant.upstream();
  const outside = startTraffic(charon, await serve(tenant, { tls: { enabled: true } }));

  await cluster.upgrade({ entryPoints: { internal: { http3: false }, lan: {} } });
  const url = await serve(tenant, { entryPoints: ["internal"], tls: { enabled: true } }, "wiki");
  const address = (await system(charon).get(SERVICES, "charon-proxy-internal")).spec.clusterIP;
  const [inside, intruder] = [
    startTraffic(charon, url, { address }),
    startTraffic(charon, url, { rejectUnauthorized: false }),
  ];

  await cluster.upgrade({ entryPoints: { first: {}, internal: {} } });
  for (const service of ["charon-proxy", "charon-proxy-internal", "charon-proxy-first"]) {
    await expect.poll(() => portsWithEndpoints(service), { message: service }).toEqual(["http", "http3", "https"]);
  }
  await inside.stop();
  expect([inside.failures, inside.served > 50]).toEqual([[], true]);

  const { stderr } = await cluster.helm(["rollback", RELEASE.name, "1", `--namespace=${RELEASE.namespace}`]);
  expect(stderr).toContain("this CRD lacks spec.entryPoints");
  for (const part of ["operator", "proxy"])
    await cluster.kubectl(["rollout", "status", `deployment/charon-${part}`, `--namespace=${RELEASE.namespace}`]);
  await tenant.until(PROXY_HOSTS, "wiki", "Ready", { reason: "InvalidSpec" });
  await Promise.all([outside.stop(), intruder.stop()]);
  expect([outside.failures, intruder.served, [...new Set(intruder.failures)]]).toEqual([[], 0, [404]]);
}, 500_000);
