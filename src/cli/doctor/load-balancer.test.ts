import { describe, expect, test } from "vitest";
import { awsAddressFindings } from "./aws.ts";
import { azureFindings } from "./azure.ts";
import { serviceLbFinding } from "./k3s.ts";
import { reportedFailure, unexplainedWait } from "./load-balancer.ts";
import { eventSchema, podSchema, serviceSchema } from "./objects.ts";

const service = ({ metadata = {}, spec = {}, status = {} } = {}) =>
  serviceSchema.parse({
    metadata: { namespace: "edge", name: "charon-proxy", ...metadata },
    spec: { type: "LoadBalancer", ports: [{ port: 80 }, { port: 443 }], ...spec },
    status,
  });
const annotated = (name, value) => ({ annotations: { [`service.beta.kubernetes.io/${name}`]: value } });

test("a Service that nothing has answered is told of MetalLB and of host ports", () => {
  expect(unexplainedWait(service(), [])).toEqual({
    severity: "error",
    problem: "The Service charon-proxy has no address, and no load balancer controller has answered",
    fix: expect.stringMatching(/MetalLB.*proxy.hostPorts/),
  });
});

test("the fix for an entry point's Service names that entry point's values", () => {
  const { fix } = unexplainedWait(service({ metadata: { labels: { "charon.dev/entry-point": "lan" } } }), []);
  expect(fix).toMatch(/set entryPoints.lan.service.type to NodePort$/);
});

test.for(["service.kubernetes.io/load-balancer-cleanup", "service.k8s.aws/resources", "gke.networking.io/l4-netlb-v2"])(
  "the finalizer %s shows a controller after its Events have expired",
  (finalizer) => {
    const { problem, fix } = unexplainedWait(service({ metadata: { finalizers: [finalizer] } }), []);
    expect(problem).toContain("a controller has taken it up");
    expect(fix).not.toContain("http3");
  },
);

test("an unknown controller's warning or condition is quoted only for a Service without an address", () => {
  const said = { reason: "NoPool", message: "No pool matches" };
  const events = [eventSchema.parse({ type: "Warning", ...said })];
  const conditions = [{ type: "Allocated", status: "False", ...said }];
  expect(reportedFailure(service(), events).problem).toMatch(/: NoPool: No pool matches$/);
  expect(reportedFailure(service({ status: { conditions } }), []).problem).toMatch(/: NoPool: No pool matches$/);
  expect(reportedFailure(service({ status: { conditions, loadBalancer: { ingress: [{}] } } }), events)).toBeUndefined();
});

test("a Classic Load Balancer hides addresses, unless it sends PROXY headers", () => {
  const status = { loadBalancer: { ingress: [{ hostname: "a1-2.eu-west-1.elb.amazonaws.com" }] } };
  expect(awsAddressFindings(service({ status }))).toEqual([
    { severity: "warning", problem: expect.stringContaining("Classic"), fix: expect.stringContaining("Network Load") },
  ]);
  for (const metadata of [
    annotated("aws-load-balancer-proxy-protocol", "*"),
    annotated("aws-load-balancer-type", "nlb"),
  ])
    expect(awsAddressFindings(service({ status, metadata }))).toEqual([]);
});

test("an Azure probe's path alone is harmless, and one port's protocol is not", () => {
  const findings = (...annotation) =>
    azureFindings(service({ metadata: annotated(...annotation), spec: { externalTrafficPolicy: "Cluster" } }));
  expect(findings("azure-load-balancer-health-probe-request-path", "/healthz")).toEqual([]);
  expect(findings("port_443_health-probe_protocol", "https")).toHaveLength(1);
});

describe("k3s's ServiceLB", () => {
  function pod(namespace, name, nodeName, condition) {
    const labels = {
      "svccontroller.k3s.cattle.io/svcname": name,
      "svccontroller.k3s.cattle.io/svcnamespace": namespace,
    };
    const spec = { nodeName, containers: [{ ports: [{ hostPort: 443 }] }] };
    return podSchema.parse({ metadata: { name: `svclb-${name}`, labels }, spec, status: { conditions: [condition] } });
  }
  const running = (namespace, name) => pod(namespace, name, "node", { type: "Ready", status: "True" });
  const pending = pod("edge", "charon-proxy", undefined, {
    type: "PodScheduled",
    status: "False",
    reason: "Unschedulable",
    message: "0/1 nodes are available: 1 node(s) didn't have free ports for the requested pod ports.",
  });

  test.for([
    [
      "the Service kube-system/traefik holds the ports",
      [running("kube-system", "traefik"), pending],
      "--disable=traefik",
    ],
    ["the Service shop/traefik holds the ports", [running("shop", "traefik"), pending], "Free those ports"],
    ["another pod holds the ports", [pending], "proxy.hostPorts"],
    ["only nodes that run both its own pod and a ready proxy", [running("edge", "charon-proxy")], "proxy.kind"],
  ])("is found to say: %s", ([problem, pods, fix]) => {
    expect(serviceLbFinding(service(), pods)).toEqual({
      severity: "error",
      problem: expect.stringContaining(problem),
      fix: expect.stringContaining(fix),
    });
  });

  test("is not blamed where it runs no pod for the Service", () => {
    expect(serviceLbFinding(service(), [running("other", "charon-proxy")])).toBeUndefined();
  });
});
