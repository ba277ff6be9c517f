import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { SERVICES } from "../src/api/core.ts";
import { DNS_PROVIDERS } from "../src/api/dns-provider.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { workloadSchema } from "../src/cli/doctor/objects.ts";
import { refusalFindings } from "../src/cli/doctor/rollout.ts";
import { projectPath } from "../src/local/project.ts";
import { succeeded } from "../src/local/run.ts";
import { DAEMON_SETS, EVENTS, LEASES, PODS } from "../src/platform/kube/builtin.ts";
import { Tenant, useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { addUser, portalUrl } from "./harness/sign-in.ts";

// The findings that need a scheduler, a kubelet or a Deployment's status are provoked in src/cli/doctor/*.test.ts.
// Doctor reads every namespace, so these tests run in turn, and each removes what the next would find.
const charon = useCharon({
  values: { operator: { replicas: 1 }, proxy: { replicas: 1 }, watchNamespaces: ["default"] },
});
const kubectl = async (args, input) => succeeded("kubectl", await charon.cluster.kubectl(args, input));
const apply = (object) => kubectl(["apply", "--filename=-"], JSON.stringify(object));
const redirect = { to: "https://elsewhere.test" };
const AWS = "service.beta.kubernetes.io/aws-load-balancer-";

const matching = (text) => (typeof text === "string" ? expect.stringContaining(text) : expect.stringMatching(text));
const finding = (severity) => (problem, fix) => ({ severity, problem: matching(problem), fix: matching(fix) });
const [error, warning] = [finding("error"), finding("warning")];

/** The findings about the install in a namespace whose problem matches `subject`. */
async function findings(namespace, subject = /./, env = {}) {
  const { code, stdout, stderr } = await cli(charon, ["doctor", "--install", namespace, "-o", "json"], env);
  expect(stderr).toBe("");
  const all = JSON.parse(stdout).findings;
  expect(code).toBe(all.some(({ severity }) => severity === "error") ? 1 : 0);
  return all.filter(({ problem }) => subject.test(problem));
}

async function rendered(t, values, templates) {
  const file = join(charon.cluster.dir, `${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(values));
  const only = templates.map((template) => `--show-only=templates/${template}.yaml`);
  const args = ["template", "charon", projectPath("charts", "charon"), "-n", t.name, "--values", file, ...only];
  return succeeded("helm", await charon.cluster.helm(args));
}

/** A namespace with the chart's ConfigMap, by which doctor finds an install, and the other templates that are named. */
async function install(values = {}, ...templates) {
  const t = await charon.tenant();
  await kubectl(["apply", "--filename=-"], await rendered(t, values, ["operator-config", ...templates]));
  return t;
}

/** An install whose load balancer has a class, so that the test plays its controller. */
async function balanced(service = {}, http3 = false) {
  const t = await install(
    { proxy: { http3, service: { loadBalancerClass: "example.com/test", ...service } } },
    "proxy-service",
  );
  const object = await t.get(SERVICES, "charon-proxy");
  return {
    t,
    object,
    findings: (env) => findings(t.name, /Service charon-proxy/, env),
    report: (reason, message, more) => record(SERVICES, object, { reason, message, ...more }),
    status: (status) => t.client.patch(SERVICES, object.metadata, { status }, "status"),
  };
}
const ADDRESS = { loadBalancer: { ingress: [{ ip: "192.0.2.10" }] } };

let seconds = 0;

/** Writes an Event that is a second newer than the one before it. */
function record({ apiVersion, kind }, { metadata: { namespace, name, uid } }, event) {
  return charon.cluster.client.create(EVENTS, {
    metadata: { namespace, name: `${name}.${randomUUID()}` },
    involvedObject: { apiVersion, kind, namespace, name, uid },
    type: "Warning",
    lastTimestamp: new Date(Date.now() + 1_000 * seconds++).toISOString(),
    ...event,
  });
}

/** Creates an object for the length of one test. */
async function temporary(type, object) {
  const created = await charon.cluster.client.create(type, object);
  onTestFinished(() => charon.cluster.client.delete(type, created.metadata));
  return created;
}

/** The API server takes no pod until its namespace has the default ServiceAccount. */
async function readyForPods(namespace) {
  const get = ["-n", namespace, "get", "serviceaccount", "default"];
  await expect.poll(async () => (await charon.cluster.kubectl(get)).code).toBe(0);
}

/** A tenant in the one namespace that the operator watches. Its hosts and lists go when the test ends. */
function watched() {
  onTestFinished(() => kubectl(["-n", "default", "delete", "proxyhosts,accesslists", "--all"]));
  return new Tenant(charon, "default");
}

test("a healthy install has nothing wrong", async () => {
  // The operator makes the portal's resources after its pod is ready.
  await expect.poll(async () => (await cli(charon, ["status", "-A"])).stdout).toMatch(/Certificate.* Ready /);
  await portalUrl(charon);
  const { code, stdout } = await cli(charon, ["doctor"]);
  expect([code, stdout.trim()]).toEqual([0, "Found nothing wrong with charon-system/charon."]);
});

test("an install of which only the ConfigMap is left lacks its workloads, its Lease and its Service", async () => {
  expect(await findings((await install()).name)).toEqual([
    error(/^The operator may not read charonusers, namespaces, proxyhosts, .* in the cluster$/, "helm upgrade"),
    error("The operator may not read pods in namespace", "helm upgrade"),
    error("There is no operator pod, and no Deployment or DaemonSet charon-operator", "Install the chart again"),
    error("There is no proxy pod, and no Deployment or DaemonSet charon-proxy", "Install the chart again"),
    error("No operator holds a fresh Lease", "logs deployment/charon-operator"),
    error("The Service charon-proxy is missing", "Install the chart again"),
  ]);
});

test("a Lease counts only while it is renewed", async () => {
  const t = await install();
  const renewed = (ago) => ({ renewTime: new Date(Date.now() - ago).toISOString().replace("Z", "000Z") });
  await t.create(LEASES, "charon", { holderIdentity: "a", ...renewed(0) });
  expect(await findings(t.name, /Lease/)).toEqual([]);
  await t.edit(LEASES, "charon", renewed(120_000));
  expect(await findings(t.name, /Lease/)).toEqual([error("No operator holds a fresh Lease", "logs")]);
});

describe("settings and resources", () => {
  test("modules that are off, a break-glass and a missing Secret are each named", async () => {
    const t = await install({ security: { enabled: false, modules: { waf: false } }, portal: { smtpSecret: "mail" } });
    const until = new Date(Date.now() + 600_000).toISOString();
    await t.secret("charon-break-glass", {
      suspension: JSON.stringify({ id: "a", until, hosts: [], actor: "ada", reason: "" }),
    });
    expect(await findings(t.name, /module|break-glass|Secret/)).toEqual([
      error(`The Secret ${t.name}/mail is missing`, "portal.smtpSecret"),
      warning("Every security module is off", "security.enabled"),
      warning("The module waf is off", "security.modules.waf"),
      warning(`A break-glass is in force until ${until}`, "charon break-glass --end"),
    ]);
  });

  test("a Stalled host, and one in a namespace that is not watched, are errors", async () => {
    const [t, unwatched] = [watched(), await charon.tenant()];
    await t.add(PROXY_HOSTS, "first", { domains: [t.domain()], redirect });
    await t.create(PROXY_HOSTS, "second", { domains: [t.domain()], redirect });
    await temporary(PROXY_HOSTS, {
      metadata: { namespace: unwatched.name, name: "app" },
      spec: { domains: [unwatched.domain()], redirect },
    });
    await t.until(PROXY_HOSTS, "second", "Stalled", { status: "True" });
    expect(await findings("charon-system", /^ProxyHost/)).toEqual([
      error("ProxyHost default/second is Stalled", "kubectl -n default edit proxyhost.charon.dev second"),
      error(`ProxyHost ${unwatched.name}/app is Unobserved`, "watches that namespace"),
    ]);
  });

  test("a login needs a portal and an admin", async () => {
    const t = watched();
    await t.create(PROXY_HOSTS, "app", { domains: [t.domain()], upstream: { service: "app" }, login: true });
    expect(await findings((await install()).name, /login/)).toContainEqual(
      error("there is no portal", "portal.domain"),
    );
    expect(await findings("charon-system", /asks for a login/)).toEqual([error("there is no admin", "role Admin")]);
    await addUser(charon, "ada", { role: "Admin" });
    onTestFinished(() => t.client.delete(CHARON_USERS, { name: "ada" }));
    expect(await findings("charon-system", /asks for a login/)).toEqual([]);
  });

  test("a load balancer that hides clients' addresses matters once an AccessList needs them", async () => {
    const annotations = { [`${AWS}scheme`]: "internal", [`${AWS}nlb-target-type`]: "ip" };
    const aws = await balanced({ loadBalancerClass: "service.k8s.aws/nlb", annotations });
    const rewriting = await install(
      { proxy: { service: { type: "NodePort", externalTrafficPolicy: "Cluster" } } },
      "proxy-service",
    );
    expect(await findings(rewriting.name, /addresses/)).toEqual([]);
    const t = watched();
    await t.create(ACCESS_LISTS, "office", { allow: { addresses: ["192.0.2.0/24"] } });
    await t.create(PROXY_HOSTS, "app", { domains: [t.domain()], redirect, accessLists: ["office"] });
    await expect.poll(async () => (await t.status(ACCESS_LISTS, "office")).usedBy).toBeTruthy();
    expect(await findings(rewriting.name, /addresses/)).toEqual([
      warning("rewrites clients' addresses", "externalTrafficPolicy to Local"),
    ]);
    expect(await findings(aws.t.name, /addresses/)).toEqual([warning("IP targets", "preserve_client_ip.enabled=true")]);
  });
});

describe("pods", () => {
  async function proxyManifest(t, proxy) {
    return parseAllDocuments(await rendered(t, { proxy }, ["proxy"]))[0].toJS();
  }

  function daemonSet(t, { metadata, spec: { selector, template } }) {
    return t.client.create(DAEMON_SETS, { metadata, spec: { selector, template } });
  }

  /** A proxy with host ports in a restricted namespace, and what the API server says to its pod. */
  async function refusedProxy() {
    const t = await install();
    await kubectl(["label", "namespace", t.name, "pod-security.kubernetes.io/enforce=restricted"]);
    await readyForPods(t.name);
    const manifest = await proxyManifest(t, { hostPorts: { http: 80, https: 443 } });
    const pod = { metadata: { namespace: t.name, generateName: "charon-proxy-" }, spec: manifest.spec.template.spec };
    const { message } = await t.client.create(PODS, pod).catch((refusal) => refusal);
    return { t, manifest, message: message.replace(/^.*?: 403 /, "") };
  }

  test("a Deployment that is scaled to zero is named as the cause", async () => {
    const t = await install();
    const manifest = await proxyManifest(t, {});
    await apply({ ...manifest, spec: { ...manifest.spec, replicas: 0 } });
    expect(await findings(t.name, /proxy pod/)).toEqual([error("charon-proxy is scaled to zero", "proxy.replicas")]);
  });

  test("a proxy that is a DaemonSet is not reported missing, and its pods are examined", async () => {
    const t = await install();
    const manifest = await proxyManifest(t, { nodeSelector: { "example.com/edge": "true" } });
    await daemonSet(t, manifest);
    expect(await findings(t.name, /proxy pod/)).toEqual([
      error(/^There is no proxy pod($|: the DaemonSet)/, /describe daemonset charon-proxy|nodeSelector/),
    ]);
    // Its owner keeps a DaemonSet controller from adopting the pod, and then deleting it for being on the wrong node.
    const { uid } = (await t.create(SERVICES, "owner", { ports: [{ port: 80 }] })).metadata;
    const ownerReferences = [{ apiVersion: "v1", kind: "Service", name: "owner", uid, controller: true }];
    const { labels } = manifest.spec.template.metadata;
    await readyForPods(t.name);
    await t.create(
      PODS,
      "charon-proxy-a",
      { containers: [{ name: "proxy", image: "other" }] },
      { labels, ownerReferences },
    );
    await expect.poll(async () => (await t.status(PODS, "charon-proxy-a")).containerStatuses).toBeDefined();
    expect(await findings(t.name, /proxy pod|^Pod /)).toEqual([
      error("Pod charon-proxy-a is not ready: CannotRunLocally", "describe pod charon-proxy-a"),
    ]);
  });

  test("Pod Security's refusal of host ports is found in a DaemonSet's Events", async () => {
    const { t, manifest, message } = await refusedProxy();
    await record(DAEMON_SETS, await daemonSet(t, manifest), {
      reason: "FailedCreate",
      message: `Error creating: ${message}`,
    });
    expect(await findings(t.name, /proxy pod|DaemonSet charon-proxy/)).toEqual([
      error(
        /^Pod Security admission refuses the pods of DaemonSet charon-proxy: .*hostPort/,
        `namespace ${t.name} pod-security.kubernetes.io/enforce=privileged`,
      ),
    ]);
  });

  test("the same refusal is understood in a Deployment's condition", async () => {
    const { manifest, message } = await refusedProxy();
    const conditions = [{ type: "ReplicaFailure", status: "True", reason: "FailedCreate", message }];
    expect(refusalFindings(workloadSchema.parse({ ...manifest, status: { conditions } }), "proxy", [])).toEqual([
      error("Pod Security admission refuses the pods of Deployment charon-proxy", "Remove proxy.hostPorts"),
    ]);
  });
});

describe("the proxy's Service", () => {
  const MIXED =
    "Error syncing load balancer: failed to ensure load balancer: mixed protocol is not supported for LoadBalancer";
  const cannotMix = error("has no address, because its load balancer cannot mix TCP and UDP", "proxy.http3 to false");
  const unanswered = error("no controller has answered for its class example.com/test", "loadBalancerClass");

  test.for([
    ["HTTPS", { op: "remove", path: "/spec/ports/1" }],
    ["HTTPS", { op: "replace", path: "/spec/ports/1/protocol", value: "SCTP" }],
    ["HTTP", { op: "remove", path: "/spec/ports/0" }],
  ])("the command that doctor prints restores a lost TCP port for %s (%o)", async ([scheme, damage]) => {
    const t = await install({ proxy: { http3: true, service: { type: "ClusterIP" } } }, "proxy-service");
    await t.client.patch(SERVICES, { namespace: t.name, name: "charon-proxy" }, [damage]);
    const found = await findings(t.name, /Service/);
    expect(found).toEqual([error(new RegExp(`has no TCP port for ${scheme}$`), /^kubectl /)]);
    await kubectl(found[0].fix.replaceAll("'", "").split(" ").slice(1));
    expect(await findings(t.name, /Service/)).toEqual([]);
  });

  test("a class that no controller serves is named, until a controller takes the Service up", async () => {
    const service = await balanced({}, true);
    await service.report("FailedToUpdateEndpointSlices", "Error updating Endpoint Slices");
    expect(await service.findings()).toEqual([unanswered]);
    await service.report("EnsuringLoadBalancer", "Ensuring load balancer", { type: "Normal" });
    expect(await service.findings()).toEqual([error("a controller has taken it up", /Wait.*proxy.http3 to false/)]);
  });

  test("AWS's refusal to mix TCP and UDP is an error without an address, a warning with one, and ends at a success", async () => {
    const service = await balanced({}, true);
    await service.report("SyncLoadBalancerFailed", MIXED);
    await service.report("EnsuringLoadBalancer", "Ensuring load balancer", { type: "Normal" });
    expect(await service.findings()).toEqual([cannotMix]);
    await service.status(ADDRESS);
    expect(await service.findings()).toEqual([warning("is not up to date", "proxy.http3 to false")]);
    await service.report("EnsuredLoadBalancer", "Ensured load balancer", { type: "Normal" });
    expect(await service.findings()).toEqual([]);
  });

  test("Google's condition for mixed protocols is believed only while the Service has a UDP port", async () => {
    const service = await balanced({}, true);
    const condition = {
      type: "LoadBalancerPortsError",
      status: "True",
      reason: "LoadBalancerMixedProtocolNotSupported",
      message: "LoadBalancer with multiple protocols are not supported",
      lastTransitionTime: new Date().toISOString(),
    };
    await service.status({ conditions: [condition] });
    expect(await service.findings()).toEqual([cannotMix]);
    await service.t.client.patch(SERVICES, service.object.metadata, [{ op: "remove", path: "/spec/ports/2" }]);
    expect(await service.findings()).toEqual([unanswered]);
  });

  test("the newest failure that a controller reports is quoted, with the fix for it", async () => {
    const service = await balanced();
    const subnets = ["AWS finds no subnet", "kubernetes.io/role/elb=1"];
    for (const [reason, message, cause, fix] of [
      [
        "SyncLoadBalancerFailed",
        "Error syncing load balancer: failed to ensure load balancer: could not find any suitable subnets for creating the ELB",
        ...subnets,
      ],
      [
        "AllocationFailed",
        'Failed to allocate IP for "charon-system/charon-proxy": no available IPs',
        "MetalLB has no address",
        "IPAddressPool",
      ],
      ["FailedBuildModel", "Failed build model due to unable to resolve at least one subnet", ...subnets],
      ["SyncLoadBalancerFailed", "Error syncing load balancer: the quota is used up", "reports a failure", "quotas"],
    ]) {
      await service.report(reason, message);
      const found = await service.findings();
      expect(found).toEqual([error(cause, fix)]);
      expect(found[0].problem).toContain(`: ${reason}: ${message}`);
    }
  });

  test("the AWS Load Balancer Controller's silent defaults are warnings, until annotations settle them", async () => {
    const service = await balanced({ loadBalancerClass: "service.k8s.aws/nlb" }, true);
    await service.status(ADDRESS);
    expect(await service.findings()).toEqual([
      warning("makes its load balancer internal", `${AWS}scheme: internet-facing`),
      warning("listens only for the first", `${AWS}enable-tcp-udp-listener`),
    ]);
    await service.t.annotate(SERVICES, "charon-proxy", {
      [`${AWS}scheme`]: "internal",
      [`${AWS}enable-tcp-udp-listener`]: "true",
    });
    expect(await service.findings()).toEqual([]);
  });

  test("an Azure probe over HTTP is a warning where it reaches the proxy, which answers it with 404", async () => {
    const annotations = { "service.beta.kubernetes.io/azure-load-balancer-health-probe-protocol": "Http" };
    const service = await balanced({ annotations, externalTrafficPolicy: "Cluster" });
    await service.status(ADDRESS);
    expect(await service.findings()).toEqual([warning("Azure probes", "externalTrafficPolicy to Local")]);
    expect(await charon.code("http://192.0.2.10/healthz")).toBe(404);
    await service.t.edit(SERVICES, "charon-proxy", { externalTrafficPolicy: "Local" });
    expect(await service.findings()).toEqual([]);
  });

  test("k3s's ServiceLB is believed in kube-system, and not in a tenant's namespace", async () => {
    const [service, tenant] = [await balanced(), await charon.tenant()];
    const labels = {
      "svccontroller.k3s.cattle.io/svcname": "charon-proxy",
      "svccontroller.k3s.cattle.io/svcnamespace": service.t.name,
    };
    const run = async (namespace) => {
      await readyForPods(namespace);
      await temporary(PODS, {
        metadata: { namespace, name: "svclb", labels },
        spec: { containers: [{ name: "lb", image: "other" }] },
      });
    };
    await run(tenant.name);
    expect(await service.findings()).toEqual([unanswered]);
    await run("kube-system");
    expect(await service.findings()).toEqual([
      error("no pod of k3s's ServiceLB is ready", "kubectl -n kube-system describe pod svclb"),
    ]);
  });

  test("MetalLB needs a pool, and then an advertisement", async () => {
    const types = ["IPAddressPool", "L2Advertisement", "BGPAdvertisement"].map((kind) => ({
      apiVersion: "metallb.io/v1beta1",
      kind,
      plural: `${kind.toLowerCase()}s`,
      namespaced: true,
    }));
    const crds = types.map(({ plural }) => `crd/${plural}.metallb.io`);
    onTestFinished(() => kubectl(["delete", ...crds]));
    for (const { kind, plural } of types) {
      const versions = [
        { name: "v1beta1", served: true, storage: true, schema: { openAPIV3Schema: { type: "object" } } },
      ];
      const spec = { group: "metallb.io", scope: "Namespaced", names: { kind, plural }, versions };
      await apply({
        apiVersion: "apiextensions.k8s.io/v1",
        kind: "CustomResourceDefinition",
        metadata: { name: `${plural}.metallb.io` },
        spec,
      });
    }
    for (const type of types) await expect.poll(() => charon.cluster.client.list(type)).toEqual([]);
    const service = await balanced();
    expect(await service.findings()).toEqual([error("MetalLB has no IPAddressPool", "Create an IPAddressPool")]);
    await service.t.create(types[0], "pool");
    expect(await service.findings()).toEqual([error("though MetalLB has an IPAddressPool", "a free address")]);
    await service.t.annotate(SERVICES, "charon-proxy", { "metallb.io/ip-allocated-from-pool": "pool" });
    await service.status(ADDRESS);
    expect(await service.findings()).toEqual([warning("does not announce it", "L2Advertisement")]);
    await service.t.create(types[2], "routers");
    expect(await service.findings()).toEqual([]);
  });

  test("an Event from a tenant's namespace, or about an earlier Service of that name, is ignored", async () => {
    const [service, tenant] = [await balanced({}, true), await charon.tenant()];
    await service.report("SyncLoadBalancerFailed", MIXED, {
      metadata: { namespace: tenant.name, name: "forged" },
      eventTime: new Date().toISOString().replace("Z", "000Z"),
      action: "Sync",
      reportingComponent: "service-controller",
      reportingInstance: "service-controller",
    });
    await record(
      SERVICES,
      { metadata: { ...service.object.metadata, uid: randomUUID() } },
      { reason: "SyncLoadBalancerFailed", message: MIXED },
    );
    expect(await service.findings()).toEqual([unanswered]);
  });

  test("quoted text cannot control the terminal or add a line, in any format", async () => {
    const service = await balanced();
    const message = `a\u001b[2J\u009b1m\u202e\u0007b\r\n  fix: c${" ".repeat(200)}d${"e".repeat(5_000)}`;
    await service.report("SyncLoadBalancerFailed", message);
    for (const format of [[], ["-o", "json"], ["-o", "yaml"]]) {
      const { stdout } = await cli(charon, ["doctor", "--install", service.t.name, ...format]);
      expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]|e{2000}/u);
      expect(stdout.replace(/\n +/g, " ")).toContain("a [2J 1m b fix: c de");
      expect(stdout).not.toMatch(/^ {2}fix: c/m);
    }
  });
});

test("an error that quotes a ConfigMap cannot control the terminal either", async () => {
  const t = await charon.tenant();
  const config = { name: "charon", security: { modules: { "\u001b[2J": true } } };
  const metadata = { namespace: t.name, name: "charon-operator", labels: { "app.kubernetes.io/name": "charon" } };
  await apply({ apiVersion: "v1", kind: "ConfigMap", metadata, data: { "config.json": JSON.stringify(config) } });
  const { code, stderr } = await cli(charon, ["doctor", "--install", t.name]);
  expect([code, stderr.trim()]).toEqual([2, expect.stringMatching(/^\P{Cc}*\[2J\P{Cc}*$/u)]);
});

describe("a user with few rights", () => {
  /** The environment of a user who may read only these resources, in every namespace. */
  async function reader(resources) {
    const { name } = await charon.tenant();
    await kubectl(["-n", name, "create", "serviceaccount", "reader"]);
    const rules = [
      { apiGroups: ["*"], resources, verbs: ["get", "list"] },
      { apiGroups: ["charon.dev"], resources: ["*"], verbs: ["list"] },
    ];
    await apply({ apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", metadata: { name }, rules });
    await kubectl(["create", "clusterrolebinding", name, `--clusterrole=${name}`, `--serviceaccount=${name}:reader`]);
    const canList = ["auth", "can-i", "list", "configmaps", `--as=system:serviceaccount:${name}:reader`];
    await expect.poll(async () => (await charon.cluster.kubectl(canList)).code).toBe(0);
    const kubeconfig = JSON.parse(readFileSync(charon.cluster.kubeconfig, "utf8"));
    kubeconfig.users[0].user.token = (await kubectl(["-n", name, "create", "token", "reader"])).trim();
    const KUBECONFIG = join(charon.cluster.dir, `${name}.kubeconfig`);
    writeFileSync(KUBECONFIG, JSON.stringify(kubeconfig));
    return { KUBECONFIG };
  }
  const refused = (resource) => [
    new RegExp(`^Not everything was examined: .*resource "${resource}"`),
    "the right to read that",
  ];

  test("is warned of the reads that only explain a fault, and still learns of the fault", async () => {
    const env = await reader(["configmaps", "customresourcedefinitions", "pods", "leases", "services", "secrets"]);
    const healthy = await findings("charon-system", /./, env);
    expect(healthy.map(({ severity }) => severity)).toEqual(Array(5).fill("warning"));
    expect(healthy).toEqual(
      expect.arrayContaining(
        ["deployments", "events", "clusterroles", "subjectaccessreviews"].map((plural) => warning(...refused(plural))),
      ),
    );
    expect(await findings((await balanced()).t.name, /./, env)).toEqual(
      expect.arrayContaining([
        error(/^There is no proxy pod$/, "describe deployment,daemonset charon-proxy"),
        error(/^The Service charon-proxy has no address$/, "MetalLB"),
        warning(...refused("ipaddresspools")),
      ]),
    );
  });

  test("gets an error for each check that could not run, and the findings of the others", async () => {
    const t = await install({ security: { enabled: false } });
    const found = await findings(t.name, /./, await reader(["configmaps"]));
    for (const resource of ["customresourcedefinitions", "pods", "leases", "services", "secrets"])
      expect(found).toContainEqual(error(...refused(resource)));
    expect(found).toContainEqual(warning("Every security module is off", "security.enabled"));
  });
});

test("a CRD that lacks a field, or is missing, is an error", async () => {
  const name = "dnsproviders.charon.dev";
  const { apiVersion, kind, spec } = JSON.parse(await kubectl(["get", "crd", name, "-o", "json"]));
  onTestFinished(async () => {
    await kubectl(
      ["apply", "--server-side", "--force-conflicts", "--filename=-"],
      JSON.stringify({ apiVersion, kind, metadata: { name }, spec }),
    );
    await expect.poll(() => charon.cluster.client.list(DNS_PROVIDERS)).toEqual([]);
  });
  const path = "/spec/versions/0/schema/openAPIV3Schema/properties/status/properties/conditions";
  await kubectl(["patch", "crd", name, "--type=json", "-p", JSON.stringify([{ op: "remove", path }])]);
  expect(await findings("charon-system", /CRD/)).toEqual([
    error(`${name} is older than this command: it lacks .status.conditions`, "--server-side"),
  ]);
  await kubectl(["delete", "crd", name]);
  expect(await findings("charon-system", /CRD/)).toEqual([error(`The CRD ${name} is missing`, "--server-side")]);
});
