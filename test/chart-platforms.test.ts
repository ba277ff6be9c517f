import { describe, expect, test } from "vitest";
import { parseOperatorConfig } from "../src/api/settings/operator.ts";
import { podOf, render } from "./harness/rendered-chart.ts";

const DIGEST = `sha256:${"a".repeat(64)}`;

describe("HTTP/3 in a rendering without a cluster", () => {
  const nlb = { service: { loadBalancerClass: "service.k8s.aws/nlb" } };
  test.for([
    ["stays on, since this may be an upgrade", {}, [], true],
    ["is off on EKS", {}, ["--api-versions=vpcresources.k8s.aws/v1beta1"], false],
    [
      "is off on GKE, whatever else the Service is annotated with",
      { service: { annotations: { team: "a" } } },
      ["--api-versions=networking.gke.io/v1"],
      false,
    ],
    ["stays on there for a Service that has been set up", nlb, ["--api-versions=vpcresources.k8s.aws/v1beta1"], true],
    ["stays on there for a NodePort", { service: { type: "NodePort" } }, ["--api-versions=networking.gke.io/v1"], true],
    ["is on there if asked for", { http3: true }, ["--api-versions=networking.gke.io/v1"], true],
    ["is off if asked", { http3: false }, [], false],
  ])("%s", async ([, proxy, flags, isOn]) => {
    const find = await render({ proxy }, ...flags);
    const hasPort = find("Service", "charon-proxy").spec.ports.some(({ protocol }) => protocol === "UDP");
    expect([hasPort, find("ConfigMap", "charon-proxy").data["caddy.json"].includes('"h3"')]).toEqual([isOn, isOn]);
  });
});

test("the proxy's container keeps the name and the order of ports that patches and upgrades depend on", async () => {
  const [{ name, ports }] = podOf(await render({ proxy: { http3: true } }), "proxy").spec.containers;
  expect([name, ...ports.map((port) => port.name)]).toEqual(["proxy", "http", "https", "http3", "control", "metrics"]);
  expect(podOf(await render({ proxy: { http3: false } }), "proxy").spec.containers[0].name).toBe("proxy");
});

test("on OpenShift the user and group are left to the platform, unless another user is chosen", async () => {
  const find = await render(
    { proxy: { podSecurityContext: { runAsUser: 1000 } } },
    "--api-versions=security.openshift.io/v1",
  );
  expect(podOf(find, "operator").spec.securityContext).toEqual({
    runAsNonRoot: true,
    seccompProfile: { type: "RuntimeDefault" },
  });
  expect(podOf(find, "proxy").spec.securityContext).toMatchObject({ runAsUser: 1000, runAsNonRoot: true });
});

test("a null removes a field of a security context, and the rest stay", async () => {
  const operator = {
    podSecurityContext: { runAsUser: null, runAsGroup: null },
    securityContext: { readOnlyRootFilesystem: null },
  };
  const { spec } = podOf(await render({ operator }), "operator");
  expect(Object.keys(spec.securityContext)).toEqual(["runAsNonRoot", "seccompProfile"]);
  expect(spec.containers[0].securityContext).toEqual({
    allowPrivilegeEscalation: false,
    capabilities: { drop: ["ALL"] },
  });
});

test.for([
  [{ digest: DIGEST }, `charon:0.1.0@${DIGEST}`],
  [{ tag: `1@sha256:${"b".repeat(64)}`, digest: DIGEST }, `charon:1@${DIGEST}`],
  [{ tag: `1@${DIGEST}` }, `charon:1@${DIGEST}`],
])("the image %j is %s", async ([image, reference]) => {
  expect(podOf(await render({ image }), "proxy").spec.containers[0].image).toBe(reference);
});

test("a user's variable replaces the chart's own, and its text is kept as typed", async () => {
  const env = [{ name: "NODE_OPTIONS", value: "a: {b} #c" }];
  const variables = podOf(await render({ operator: { env } }), "operator").spec.containers[0].env;
  expect(variables.filter(({ name }) => name === "NODE_OPTIONS")).toEqual(env);
});

test.for([
  [{}, 1024],
  [null, 1024],
  [{ requests: { memory: "768Mi" }, limits: { cpu: 2 } }, 1536],
  [{ limits: { memory: "512Mi" } }, 384],
  [{ limits: { memory: "1.5Gi" } }, 1152],
  [{ limits: { memory: "2G" } }, 1430],
  [{ limits: { memory: "1e9" } }, 714],
  [{ limits: { memory: 2 ** 33 } }, 6144],
])("with the resources %j the operator's heap may hold %i MiB", async ([resources, mebibytes]) => {
  const variables = podOf(await render({ operator: { resources } }), "operator").spec.containers[0].env;
  const flags = variables.find(({ name }) => name === "NODE_OPTIONS").value.split(" ");
  expect(flags).toContain(`--max-old-space-size=${mebibytes}`);
});

test("a DaemonSet has neither replicas nor a disruption budget, and makes room for its host ports", async () => {
  const find = await render({ proxy: { kind: "DaemonSet", hostPorts: { http: 80, https: 443 } } });
  const { replicas, updateStrategy } = find("DaemonSet", "charon-proxy").spec;
  expect([replicas, updateStrategy.rollingUpdate]).toEqual([undefined, { maxUnavailable: 1, maxSurge: 0 }]);
  expect([find("Deployment", "charon-proxy"), find("PodDisruptionBudget", "charon-proxy")]).toEqual([
    undefined,
    undefined,
  ]);
});

test("the CRDs and the users' roles can be left out", async () => {
  const find = await render({ crds: { enabled: false }, rbac: { aggregate: false } });
  expect([find("CustomResourceDefinition"), find("ClusterRole", "charon-view")]).toEqual([undefined, undefined]);
});

test.concurrent.for([
  [{ proxy: { trustedProxies: ["cloudflare"] } }, "trustedProxies"],
  [{ proxy: { trustedProxies: ["10.0.0.0/33"] } }, "trustedProxies"],
  [{ proxy: { proxyProtocol: { enabled: true, allow: ["2001:db8:::/32"] } } }, "allow"],
  [{ outbound: { deny: ["::ffff:192.0.2.1"] } }, "deny"],
  [{ breakGlass: { managementCIDRs: ["office"] } }, "managementCIDRs"],
  [{ dns: { servers: ["192.0.2.53"] } }, "servers"],
  [{ dns: { servers: ["dns.example.com:53"] } }, "servers"],
  [{ acme: { dns01: { resolvers: ["dns.example.com"] } } }, "resolvers"],
  [{ issuers: { own: { directory: "https://ca.test", limits: { orders: { count: 5 } } } } }, "per"],
  [{ issuers: { letsencrypt: { limits: { orders: { per: "3 hours" } } } } }, "per"],
  [{ issuers: { own: { directory: "https://" } } }, "directory"],
  [{ crowdsec: { url: "crowdsec:8080", keySecret: "key" } }, "url"],
  [{ crowdsec: { url: "http://crowdsec:8080" } }, "keySecret"],
  [{ crowdsec: { interval: "0s" } }, "interval"],
  [{ portal: { domain: "https://charon.example.com" } }, "domain"],
  [{ portal: { oidc: { issuer: "http://id.test", clientId: "a", secret: "b" } } }, "issuer"],
  [{ portal: { oidc: { issuer: "https://id.test", clientId: "a" } } }, "secret"],
  [{ portal: { host: { accessLists: ["Not A Name"] } } }, "accessLists"],
  [{ image: { digest: "abc" } }, "digest"],
  [{ proxy: { http3: "yes" } }, "http3"],
  [{ operator: { env: [{ name: "PORT", value: 1 }] } }, "value"],
  [{ proxy: { podLabels: { "app.kubernetes.io/name": "x" } } }, "selects the pods"],
  [{ proxy: { kind: "DaemonSet", autoscaling: { enabled: true } } }, "turn autoscaling off"],
])("%j is refused by name", async ([values, named], { expect }) => {
  await expect(render(values)).rejects.toThrow(named);
});

test("what the programs take, the schema takes too", async () => {
  const ranges = ["192.0.2.1", "0.0.0.0/0", "2001:DB8::/32", "::1", "::192.0.2.1/128"];
  const find = await render({
    proxy: {
      trustedProxies: [...ranges, "::ffff:192.0.2.1", "fe80::1%eth0"],
      proxyProtocol: { enabled: true, allow: ranges },
    },
    outbound: { deny: ranges },
    dns: { servers: ["192.0.2.53:53", "[2001:db8::53]:5353"] },
    acme: { dns01: { resolvers: ["192.0.2.53", "2001:db8::53", "[2001:db8::53]:53"] } },
    crowdsec: { url: "http://[2001:db8::1]:8080/", keySecret: "key", interval: "1m30s" },
    portal: { domain: "Bücher.example.", oidc: { issuer: "https://id.test/realms/a", clientId: "a", secret: "b" } },
  });
  const config = parseOperatorConfig(JSON.parse(find("ConfigMap", "charon-operator").data["config.json"]), "the chart");
  expect(config.portal.domain).toBe("xn--bcher-kva.example");
});
