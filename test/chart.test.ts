import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import type { KubeObject } from "../src/api/object.ts";
import { program } from "../src/local/programs.ts";
import { projectPath } from "../src/local/project.ts";
import { run, succeeded } from "../src/local/run.ts";
import type { DataObject, Deployment, Service } from "../src/local/stand-in/resources.ts";
import { debianProgram } from "./harness/debian.ts";
import { chartQueries } from "./harness/monitoring.ts";

type Manifest = KubeObject & { kind: string };

async function helm(...args: string[]): Promise<string> {
  return succeeded("helm", await run(await program("helm"), [...args, projectPath("charts", "charon")]));
}

async function render(release = "charon", ...values: string[]): Promise<Manifest[]> {
  const text = await helm("template", ...values.map((value) => `--set=${value}`), release);
  return parseAllDocuments(text).map((document) => document.toJS() as Manifest);
}

function find<T>(manifests: Manifest[], kind: string, name: string): T {
  const found = manifests.find((manifest) => manifest.kind === kind && manifest.metadata.name === name);
  expect(found, `${kind} ${name}`).toBeDefined();
  return found as T;
}

test("the chart passes Helm's lint", async () => {
  expect(await helm("lint", "--strict")).toContain("0 chart(s) failed");
});

test("rendering twice gives the same bytes, with no hooks", async () => {
  const first = await helm("template", "charon");
  expect(await helm("template", "charon")).toBe(first);
  expect(first).not.toContain("helm.sh/hook");
});

test("CRDs are part of the release, and are kept when it is uninstalled", async () => {
  const crds = (await render()).filter(({ kind }) => kind === "CustomResourceDefinition");
  expect(crds.map(({ metadata }) => metadata.name)).toContain("proxyhosts.charon.dev");
  for (const { metadata } of crds) expect(metadata.annotations?.["helm.sh/resource-policy"]).toBe("keep");
});

test("by default the proxy's Service keeps client addresses", async () => {
  const { spec } = find<Service>(await render(), "Service", "charon-proxy");
  expect(spec).toMatchObject({ type: "LoadBalancer", externalTrafficPolicy: "Local" });
  expect(spec.ports?.map(({ port, protocol }) => `${port}/${protocol}`)).toEqual(["80/TCP", "443/TCP", "443/UDP"]);
});

test("the proxy gets neither Kubernetes credentials nor the control CA's key", async () => {
  const { spec } = find<Deployment>(await render(), "Deployment", "charon-proxy").spec.template;
  expect(spec?.automountServiceAccountToken).toBe(false);
  const keys = spec?.volumes?.flatMap(({ secret }) => secret?.items ?? []).map(({ key }) => key);
  expect(keys).toEqual(["ca.crt", "proxy.crt", "proxy.key"]);
});

test("a changed setting rolls the pods that read it, and no others", async () => {
  const [before, after] = await Promise.all([render(), render("charon", "proxy.trustedProxies={10.0.0.0/8}")]);
  const template = (manifests: Manifest[], name: string): object =>
    find<Deployment>(manifests, "Deployment", name).spec.template;
  expect(template(after, "charon-proxy")).not.toEqual(template(before, "charon-proxy"));
  expect(template(after, "charon-operator")).toEqual(template(before, "charon-operator"));
});

async function certificateSettings(...values: string[]): Promise<{ defaultIssuer: string; issuers: object }> {
  const { data } = find<DataObject>(await render("charon", ...values), "ConfigMap", "charon-operator");
  return JSON.parse(data?.["config.json"] ?? "").certificates;
}

test("the default issuer is internal until there is an email, which issuers inherit", async () => {
  expect((await certificateSettings()).defaultIssuer).toBe("internal");
  const own = ["issuers.own.directory=https://ca.test/dir", "issuers.own.email=own@a.test"];
  const settings = await certificateSettings("acme.email=ops@a.test", "issuers.letsencrypt-staging=null", ...own);
  expect(settings).toMatchObject({
    defaultIssuer: "letsencrypt",
    issuers: { letsencrypt: { email: "ops@a.test" }, own: { email: "own@a.test" } },
  });
  expect(Object.keys(settings.issuers)).toEqual(["letsencrypt", "own"]);
});

test.for([
  ["defaultIssuer=nope", 'no issuer "nope"; choose one of internal, none, letsencrypt, letsencrypt-staging'],
  ["issuers.internal.directory=https://ca.test", "issuers.internal: the names internal and none are reserved"],
  ["issuers.none.directory=https://ca.test", "issuers.none: the names internal and none are reserved"],
  ["issuers.own.profile=short", "issuers.own.directory: give the https:// URL"],
])("%s is refused with the fix", async ([value = "", message]) => {
  await expect(render("charon", value)).rejects.toThrow(message);
});

test("under any release name, the operator is told how to find its own proxy", async () => {
  const manifests = await render("edge", "proxy.service.ports.https=8443");
  const { data } = find<DataObject>(manifests, "ConfigMap", "edge-charon-operator");
  const config = JSON.parse(data?.["config.json"] ?? "");
  expect(config).toMatchObject({ name: "edge-charon", proxy: { httpPort: 80, httpsPort: 8443 } });
  const selector = Object.fromEntries(config.proxy.selector.split(",").map((pair: string) => pair.split("=")));
  expect(find<Deployment>(manifests, "Deployment", "edge-charon-proxy").spec.selector.matchLabels).toEqual(selector);
});

test("by default the operator is told to deny link-local and metadata addresses", async () => {
  const { data } = find<DataObject>(await render(), "ConfigMap", "charon-operator");
  expect(JSON.parse(data?.["config.json"] ?? "")).toMatchObject({
    outbound: { deny: ["169.254.0.0/16", "fe80::/10", "fd00:ec2::254/128"] },
    monitors: { viaProxyService: false },
  });
});

test.for([
  ["replicas=3", "replicas"],
  ["proxy.service.ports.htps=1", "htps"],
  ["issuers.letsencrypt.limits.order.count=1", "order"],
  ["portal.host.tls.forse=true", "forse"],
  ["proxy.service.type=Nodeport", "NodePort"],
  ["watchNamespaces={a},security.policyNamespaces={b}", "b is not watched; add it to watchNamespaces"],
  ["proxy.autoscaling.enabled=true,proxy.autoscaling.minReplicas=11", "raise maxReplicas"],
])("the mistake %s is refused by name", async ([value = "", message]) => {
  await expect(render("charon", value)).rejects.toThrow(message);
});

test("a parent chart's globals, and fields of Kubernetes' own types, pass through", async () => {
  const values = [
    "global.team=a",
    "proxy.nodeSelector.disk=ssd",
    "proxy.priorityClassName=edge",
    "portal.host.tls.force=false",
  ];
  const { selector, template } = find<Deployment>(await render("charon", ...values), "Deployment", "charon-proxy").spec;
  expect(template.spec).toMatchObject({
    nodeSelector: { disk: "ssd" },
    priorityClassName: "edge",
    topologySpreadConstraints: [{ labelSelector: selector }],
  });
});

test("the manual has a row for every value", () => {
  const documented = new Set(["global"]);
  for (const [, cell = ""] of readFileSync(projectPath("docs", "install.md"), "utf8").matchAll(/^\| (`.*?) \|/gm)) {
    const [first = "", ...siblings] = cell.replaceAll("`", "").split(", ");
    for (const path of [first, ...siblings.map((sibling) => first.replace(/\.\w+$/, sibling))])
      for (const component of ["operator", "proxy"]) documented.add(path.replace("COMPONENT", component));
  }
  type Schema = { properties?: Record<string, Schema>; additionalProperties?: { anyOf?: Schema[] } };
  function missing({ properties, additionalProperties }: Schema, path: string[]): string[] {
    if (documented.has(path.join("."))) return [];
    const [named] = additionalProperties?.anyOf ?? [];
    const fields = named ? { NAME: named } : properties;
    if (!fields) return [path.join(".")];
    return Object.entries(fields).flatMap(([name, field]) => missing(field, [...path, name]));
  }
  const schema = JSON.parse(readFileSync(projectPath("charts", "charon", "values.schema.json"), "utf8"));
  expect(missing(schema, [])).toEqual([]);
});

test.for([
  ["proxy.service.nodePorts.https=30443", 443],
  ["proxy.service.type=NodePort,proxy.service.nodePorts.https=30443", 30443],
  ["proxy.service.type=NodePort,proxy.service.nodePorts.https=30443,proxy.publicPorts.https=443", 443],
  ["proxy.hostPorts.https=4443", 4443],
] as const)("with %s the public port is %i", async ([values, httpsPort]) => {
  const { data } = find<DataObject>(await render("charon", values), "ConfigMap", "charon-operator");
  expect(JSON.parse(data?.["config.json"] ?? "").proxy).toMatchObject({
    httpPort: 80,
    httpsPort,
    servicePorts: { https: 443 },
  });
});

test("the Service takes fixed node ports, a balancer's options and both address families", async () => {
  const values = ["nodePorts.https=30443", "loadBalancerClass=a.test/b", "ipFamilyPolicy=PreferDualStack"];
  const manifests = await render("charon", ...values.map((value) => `proxy.service.${value}`));
  expect(find<Service>(manifests, "Service", "charon-proxy").spec).toMatchObject({
    loadBalancerClass: "a.test/b",
    ipFamilyPolicy: "PreferDualStack",
    ports: [{ port: 80 }, { nodePort: 30443 }, { nodePort: 30443 }],
  });
});

test("with host ports an old proxy makes room first, and with autoscaling the chart sets no replicas", async () => {
  const manifests = await render("charon", "proxy.hostPorts.http=80", "proxy.autoscaling.enabled=true");
  const { spec } = find<Deployment>(manifests, "Deployment", "charon-proxy");
  expect(spec).toMatchObject({ strategy: { rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } } });
  expect(spec.template.spec?.containers[0]?.ports?.[0]).toMatchObject({ hostPort: 80 });
  expect(spec).not.toHaveProperty("replicas");
  expect(find(manifests, "HorizontalPodAutoscaler", "charon-proxy")).toHaveProperty(
    "spec.scaleTargetRef.name",
    "charon-proxy",
  );
  expect(find(manifests, "PodDisruptionBudget", "charon-proxy")).toHaveProperty("spec.selector", spec.selector);
});

test("NetworkPolicies open the control and portal ports to our pods alone, and metrics stay off the balancer", async () => {
  const manifests = await render("charon", "networkPolicy.enabled=true", "serviceMonitor.enabled=true");
  const matchLabels = { "app.kubernetes.io/name": "charon", "app.kubernetes.io/instance": "charon" };
  const open = (...ports: number[]) => ({ ports: ports.map((port) => ({ port })) });
  for (const [name, served] of Object.entries({ operator: open(8080), proxy: open(8080, 8443, 8443) })) {
    const ingress = [{ from: [{ podSelector: { matchLabels } }] }, open(9090), served];
    expect(find(manifests, "NetworkPolicy", `charon-${name}`)).toMatchObject({ spec: { ingress } });
  }
  expect(find(manifests, "ServiceMonitor", "charon")).toHaveProperty("spec.selector", { matchLabels });
  expect(find(manifests, "Service", "charon-proxy-metrics")).toMatchObject({
    metadata: { labels: matchLabels },
    spec: { clusterIP: "None", ports: [{ name: "metrics" }] },
  });
});

/** Runs promtool in a folder that holds these files. */
async function promtool(args: string[], files: Record<string, unknown>): Promise<void> {
  const { path, env } = await debianProgram("promtool");
  const cwd = mkdtempSync(join(tmpdir(), "charon-rules-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), JSON.stringify(content));
  succeeded("promtool", await run(path, args, { cwd, env }));
}

test("the rules pass promtool, and name a monitor's own namespace with or without honorLabels", async () => {
  expect((await render()).map(({ kind }) => kind)).not.toContain("PrometheusRule");
  const manifests = await render("charon", "prometheusRule.enabled=true", "prometheusRule.labels.release=stack");
  const { metadata, spec: rules } = find<Manifest & { spec: object }>(manifests, "PrometheusRule", "charon");
  expect(metadata.labels).toMatchObject({ release: "stack", "app.kubernetes.io/name": "charon" });
  await promtool(["check", "rules", "--lint-fatal", "rules"], { rules });

  const series = {
    'charon_monitor_up{namespace="a", name="honored"}': "0x20",
    'charon_monitor_up{namespace="charon-system", exported_namespace="b", name="renamed"}': "0x20",
    'charon_monitor_up{namespace="a", name="fine"}': "1x20",
    'charon_leader{pod="one"}': "1x5 0x15",
    'charon_cache_unavailable{pod="one", kind="Secret", scope="shop", reason="Forbidden"}': "1x20",
    'charon_certificate_expiry_timestamp_seconds{namespace="a", name="old"}': "300x20",
  };
  const critical = (summary: string, labels = {}) => ({
    exp_labels: { severity: "critical", ...labels },
    exp_annotations: { summary },
  });
  const down = (namespace: string, name: string) =>
    critical(`Monitor ${namespace}/${name} is down.`, { namespace, name });
  const expected = [
    ["5m", "CharonMonitorDown", down("a", "honored"), down("b", "renamed")],
    ["5m", "CharonNoLeader"],
    ["15m", "CharonNoLeader", critical("No operator leads, so changes, renewals and checks have stopped.")],
    [
      "5m",
      "CharonKindUnavailable",
      {
        exp_labels: { severity: "warning", kind: "Secret", scope: "shop", reason: "Forbidden" },
        exp_annotations: {
          summary: "The operator cannot read Secret in namespace shop: Forbidden. Run charon doctor.",
        },
      },
    ],
    ["5m", "CharonCertificateExpired"],
    ["15m", "CharonCertificateExpired", critical("Certificate a/old has expired.", { namespace: "a", name: "old" })],
  ];
  const scenario = {
    interval: "1m",
    input_series: Object.entries(series).map(([series, values]) => ({ series, values })),
    alert_rule_test: expected.map(([eval_time, alertname, ...exp_alerts]) => ({ eval_time, alertname, exp_alerts })),
  };
  await promtool(["test", "rules", "tests"], { rules, tests: { rule_files: ["rules"], tests: [scenario] } });
});

test("the dashboard is labelled for Grafana's sidecar, and its queries parse", async () => {
  const manifests = await render("charon", "grafanaDashboard.enabled=true");
  const { metadata, data } = find<DataObject>(manifests, "ConfigMap", "charon-dashboard");
  expect(metadata.labels).toMatchObject({ grafana_dashboard: "1" });
  expect(JSON.parse(data?.["charon.json"] ?? "").title).toBe("Charon");
  const rules = chartQueries().map((expr: string, index: number) => ({ record: `query${index}`, expr }));
  await promtool(["check", "rules", "rules"], { rules: { groups: [{ name: "queries", rules }] } });
});
