import { expect, test } from "vitest";
import { ingressClassesOf, parseOperatorConfig } from "../src/api/settings/operator.ts";
import { portalUrl, routingSettingsOf } from "../src/api/settings/routing.ts";
import { serviceSchema } from "../src/cli/doctor/objects.ts";
import { portFindings } from "../src/cli/doctor/service-ports.ts";
import { podOf, render } from "./harness/rendered-chart.ts";

const containerOf = (find) => podOf(find, "proxy").spec.containers[0];
const envOf = (find) => Object.fromEntries(containerOf(find).env.map(({ name, value }) => [name, value]));

/** For each port of an entry point's Service, the entry point that a pod would serve it as. */
function servedAs(service, pod) {
  const listening = Object.entries(JSON.parse(envOf(pod).CHARON_ENTRY_POINTS ?? "{}"));
  return service.spec.ports.map(({ name, targetPort, protocol }) => {
    const port = containerOf(pod).ports.find((one) => one.name === targetPort && one.protocol === protocol);
    return port && listening.find(([, ports]) => ports[name] === port.containerPort)[0];
  });
}

// The digests of these two names lead to the same port numbers.
const [FIRST, SECOND] = ["lan56", "lan69"];

test("whichever revisions a Service and a pod are from, the Service reaches its own entry point or nothing", async () => {
  const revisions = [[], [SECOND], [FIRST], [FIRST, SECOND, "a-rather-long-name"]];
  const renderings = await Promise.all(
    revisions.map((names) => render({ entryPoints: Object.fromEntries(names.map((name) => [name, {}])) })),
  );
  const portsAlone = [1, 2].map((n) => Object.values(JSON.parse(envOf(renderings[n]).CHARON_ENTRY_POINTS)));
  expect(portsAlone[0]).toEqual(portsAlone[1]);
  for (const [n, names] of revisions.entries()) {
    for (const name of names) {
      const service = renderings[n]("Service", `charon-proxy-${name}`);
      expect(portFindings(serviceSchema.parse(service), { http: 80, https: 443 })).toEqual([]);
      for (const [m, pod] of renderings.entries()) {
        expect(servedAs(service, pod)).toEqual(Array(3).fill(revisions[m].includes(name) ? name : undefined));
      }
    }
    // A pod that restarts reads the newest ConfigMap.
    for (const kind of ["Service", "ConfigMap"])
      expect(renderings[n](kind, "charon-proxy")).toEqual(renderings[0](kind, "charon-proxy"));
  }
});

test("an entry point has its own Service, HTTP/3, classes, public ports and peers", async () => {
  const from = [{ ipBlock: { cidr: "10.0.0.0/8" } }];
  const service = { type: "NodePort", nodePorts: { http: 30_080, https: 30_443 } };
  const find = await render({
    proxy: { http3: true, service: { annotations: { team: "edge" }, clusterIP: "10.0.0.9" } },
    entryPoints: { internal: { service, http3: false, ingressClasses: ["lan", "vpn"], from }, lab: {}, gone: null },
    networkPolicy: { enabled: true },
    portal: { domain: "portal.test", host: { entryPoints: ["internal"] } },
  });
  expect(find("Service", "charon-proxy-gone")).toBeUndefined();
  expect(find("Service", "charon-proxy-internal").spec.ports.map(({ nodePort }) => nodePort)).toEqual([30_080, 30_443]);
  const lab = find("Service", "charon-proxy-lab");
  expect(lab.metadata.annotations).toEqual({ "charon.dev/http3": "true" });
  expect([lab.spec.type, lab.spec.externalTrafficPolicy, lab.spec.clusterIP]).toEqual([
    "LoadBalancer",
    "Local",
    undefined,
  ]);
  expect(find("IngressClass", "vpn").spec.controller).toBe("charon.dev/ingress");
  expect(find("NetworkPolicy", "charon-proxy").spec.ingress).toContainEqual({
    from,
    ports: ["http-internal", "https-internal"].map((port) => ({ port, protocol: "TCP" })),
  });

  const config = parseOperatorConfig(JSON.parse(find("ConfigMap", "charon-operator").data["config.json"]), "chart");
  expect(Object.fromEntries(ingressClassesOf(config))).toEqual({ charon: "default", lan: "internal", vpn: "internal" });
  expect(portalUrl(config, routingSettingsOf(config, "edge"))).toBe("https://portal.test:30443");
});

test("the proxy gets its optional settings from the environment, and only those in use", async () => {
  const proxy = {
    trustedProxies: ["10.0.0.0/8"],
    clientAddressHeader: "CF-Connecting-IP",
    tracing: { endpoint: "http://otel:4318", sampleRatio: 0 },
  };
  const [plain, set] = (await Promise.all([render(), render({ proxy })])).map(envOf);
  expect(Object.fromEntries(Object.entries(set).filter(([name]) => !(name in plain)))).toEqual({
    CHARON_CLIENT_ADDRESS_HEADER: "CF-Connecting-IP",
    CHARON_TRACING_ENDPOINT: "http://otel:4318",
    CHARON_TRACING_SAMPLE_RATIO: "0",
  });
});

test.for([
  [{ entryPoints: { default: {} } }, "The entry point default is proxy.service"],
  [{ entryPoints: { Not_Valid: {} } }, "Not_Valid"],
  [{ entryPoints: { lan: { ingressClasses: ["charon"] } } }, "charon is also in discovery.ingressClass"],
  [{ entryPoints: { internal: {} }, fullnameOverride: "x".repeat(50) }, "is over 63 characters"],
  [{ proxy: { clientAddressHeader: "CF-Connecting-IP" } }, "trustedProxies"],
])("Helm refuses %j", async ([values, message]) => {
  await expect(render(values)).rejects.toThrow(message);
});
