import { describe, expect, test } from "vitest";
import { findConda } from "../../bin/conda.js";
import { SERVICES } from "../../src/api/core.ts";
import { ENDPOINT_SLICES } from "../../src/api/endpoint-slice.ts";
import { HELM_3 } from "../../src/local/packages.ts";
import { projectPath } from "../../src/local/project.ts";
import { RELEASE } from "../../src/local/release.ts";
import { succeeded } from "../../src/local/run.ts";
import { useCharon } from "../harness/charon.ts";
import { serve } from "../harness/hosts.ts";
import { proxyPorts, recordPorts } from "../harness/proxy-service.ts";
import { system } from "../harness/sign-in.ts";

const SMALL = { operator: { replicas: 1, shutdownDelaySeconds: 0 }, proxy: { replicas: 1, shutdownDelaySeconds: 1 } };
const [TCP_ONLY, BOTH] = [
  ["80/TCP", "443/TCP"],
  ["80/TCP", "443/TCP", "443/UDP"],
];
const withHttp3 = (http3, more = {}) => ({ ...SMALL, proxy: { ...SMALL.proxy, http3, ...more } });

/** Serves a host, and returns a check that it still answers and whether it offers HTTP/3. */
async function servedHost(charon) {
  const tenant = await charon.tenant();
  await tenant.upstream();
  const url = await serve(tenant, { tls: { enabled: true } });
  return async (ports, withEndpoints = ports) => {
    await expect.poll(() => proxyPorts(charon)).toEqual(ports);
    // A port has no endpoints if the container has lost the one that it names.
    const backed = async () => {
      const selection = { namespace: RELEASE.namespace, labelSelector: "kubernetes.io/service-name=charon-proxy" };
      const slices = await charon.cluster.client.list(ENDPOINT_SLICES, selection);
      return slices.filter(({ endpoints }) => endpoints?.length).map((slice) => slice.ports.length);
    };
    await expect.poll(backed).toEqual([withEndpoints.length]);
    const offers = () => charon.fetch(url).then(({ status, headers }) => [status, "alt-svc" in headers], String);
    await expect.poll(offers).toEqual([200, ports === BOTH]);
  };
}

for (const [helm, packages] of [
  ["Helm 3", HELM_3],
  ["Helm 4", {}],
]) {
  describe.skipIf(packages.helm && !findConda())(`under ${helm}`, () => {
    const nodePorts = { https: 30_443 };
    const charon = useCharon({ podNetwork: true, packages, values: withHttp3(true, { service: { nodePorts } }) });

    test("auto keeps what the Service has, and no switch of HTTP/3 loses the TCP port or its node port", async () => {
      const expectPorts = await servedHost(charon);
      const history = await recordPorts(charon);
      const steps = [
        ["auto", BOTH],
        [false, TCP_ONLY],
        [true, BOTH],
        ["auto", BOTH],
        [false, TCP_ONLY],
        ["auto", TCP_ONLY],
      ];
      for (const [http3, ports] of steps) {
        await charon.cluster.upgrade({ proxy: { http3 } });
        await expectPorts(ports);
      }
      expect(history.length).toBeGreaterThan(3);
      for (const ports of history) {
        expect(ports.find(({ port }) => port === 443)).toMatchObject({
          protocol: "TCP",
          targetPort: 8443,
          nodePort: 30_443,
        });
      }
    }, 240_000);
  });
}

describe("a new install with default values", () => {
  const charon = useCharon({ podNetwork: true, values: withHttp3("auto") });

  test("has a LoadBalancer of TCP alone, and does not offer HTTP/3", async () => {
    expect((await system(charon).get(SERVICES, "charon-proxy")).spec.type).toBe("LoadBalancer");
    await (await servedHost(charon))(TCP_ONLY);
  });
});

describe("under client-side apply of a rendered chart", () => {
  const charon = useCharon({ podNetwork: true, install: false });

  async function apply(http3, ...flags) {
    const values = [charon.cluster.localValues, withHttp3(http3)].map((layer) => `--set-json=${JSON.stringify(layer)}`);
    const template = ["template", RELEASE.name, projectPath("charts", "charon"), `--namespace=${RELEASE.namespace}`];
    const manifests = succeeded("helm", await charon.cluster.helm([...template, ...values]));
    succeeded("kubectl", await charon.cluster.kubectl(["apply", "--filename=-", ...flags], manifests));
    const status = ["rollout", "status", "deployments", `--namespace=${RELEASE.namespace}`];
    succeeded("kubectl", await charon.cluster.kubectl(status));
  }

  test("no switch of HTTP/3 loses the TCP port", async () => {
    await apply("auto");
    charon.ca = await charon.cluster.ca();
    const expectPorts = await servedHost(charon);
    await expectPorts(BOTH);
    const history = await recordPorts(charon);
    for (const [http3, flags, ports, withEndpoints] of [
      [false, [], TCP_ONLY],
      [true, [], BOTH, TCP_ONLY],
      [false, [], TCP_ONLY],
      [true, [], BOTH, TCP_ONLY],
      [true, ["--server-side", "--force-conflicts"], BOTH],
      ["auto", [], BOTH],
      [false, [], TCP_ONLY],
    ]) {
      await apply(http3, ...flags);
      await expectPorts(ports, withEndpoints);
    }
    expect(history.length).toBeGreaterThan(3);
    const { nodePort } = history[0][1];
    for (const ports of history)
      expect(ports[1]).toMatchObject({ port: 443, protocol: "TCP", targetPort: 8443, nodePort });
  }, 240_000);
});
