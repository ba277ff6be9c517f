import { expect, test } from "vitest";
import { eventSchema, workloadSchema } from "./objects.ts";
import { absenceFinding, needsEvents, refusalFindings } from "./rollout.ts";

const workload = (kind, status) =>
  workloadSchema.parse({ kind, metadata: { namespace: "edge", name: "charon-proxy" }, status });

function refused(why) {
  const message = `pods "charon-proxy-5d9c-" is forbidden: ${why}`;
  const conditions = [{ type: "ReplicaFailure", status: "True", reason: "FailedCreate", message }];
  return refusalFindings(workload("Deployment", { conditions }), "proxy", []);
}

function scc(violation) {
  const unusable = 'provider "anyuid": Forbidden: not usable by user or serviceaccount, '.repeat(30);
  return `unable to validate against any security context constraint: [${unusable}provider restricted-v2: .containers[0].${violation}]`;
}

test.for([
  [
    "a fixed user",
    scc("runAsUser: Invalid value: 65532: must be in the ranges: [1000680000, 1000689999]"),
    /^OpenShift.*\[provider restricted-v2.*65532/,
    /^Set runAsUser and runAsGroup to null in proxy.podSecurityContext[^.]*$/,
  ],
  [
    "a host port",
    scc("hostPort: Invalid value: 80: Host ports are not allowed to be used"),
    /^OpenShift/,
    /^Remove proxy.hostPorts/,
  ],
  ["a capability", scc("capabilities.add: Invalid value"), /^OpenShift/, /proxy.securityContext/],
  [
    "a volume",
    'violates PodSecurity "baseline:latest": hostPath volumes (volume "logs")',
    /^Pod Security/,
    /proxy.volumes/,
  ],
  ["a full quota", "exceeded quota: compute, requested: pods=1", /^A ResourceQuota/, /proxy.resources/],
  [
    "a missing limit",
    "failed quota: compute: must specify limits.cpu for: proxy",
    /^A ResourceQuota/,
    /proxy.resources/,
  ],
  ["a policy", "a label is required", /^The API server refuses.*a label is required$/, /the rule that it names/],
])("pods that are refused for %s get the fix for that", ([, why, problem, fix]) => {
  expect(refused(why)).toEqual([
    { severity: "error", problem: expect.stringMatching(problem), fix: expect.stringMatching(fix) },
  ]);
});

test("a DaemonSet's refusal is over once it has made a pod", () => {
  const failed = eventSchema.parse({ type: "Warning", reason: "FailedCreate", lastTimestamp: "2026-01-01T00:00:00Z" });
  const made = eventSchema.parse({ reason: "SuccessfulCreate", lastTimestamp: "2026-01-01T00:00:01Z" });
  expect(refusalFindings(workload("DaemonSet"), "proxy", [failed])).toHaveLength(1);
  expect(refusalFindings(workload("DaemonSet"), "proxy", [made, failed])).toEqual([]);
});

test("a DaemonSet's Events count only while it lacks pods", () => {
  const updated = (updatedNumberScheduled) =>
    workload("DaemonSet", { desiredNumberScheduled: 3, updatedNumberScheduled });
  expect([needsEvents(updated(2), 2), needsEvents(updated(3), 3)]).toEqual([true, false]);
});

test.for([
  [
    "DaemonSet",
    { observedGeneration: 1 },
    "There is no proxy pod: the DaemonSet charon-proxy fits no node",
    "proxy.nodeSelector",
  ],
  ["DaemonSet", {}, "There is no proxy pod", "kubectl -n edge describe daemonset charon-proxy"],
  ["Deployment", {}, "There is no proxy pod", "kubectl -n edge describe deployment charon-proxy"],
])("a %s without pods and with the status %o is explained", ([kind, status, problem, fix]) => {
  expect(absenceFinding("edge", "charon-proxy", "proxy", [workload(kind, status)])).toEqual({
    severity: "error",
    problem,
    fix: expect.stringContaining(fix),
  });
});
