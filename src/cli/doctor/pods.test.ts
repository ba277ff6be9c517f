import { expect, test } from "vitest";
import { podSchema } from "./objects.ts";
import { podFindings } from "./pods.ts";

const findingsOf = (status, component = "proxy") =>
  podFindings(podSchema.parse({ metadata: { namespace: "edge", name: "a" }, status }), component);
const waiting = (reason, more = {}) => ({
  conditions: [{ type: "Ready", status: "False", reason: "ContainersNotReady" }],
  containerStatuses: [{ state: { waiting: { reason } }, ...more }],
});
const unschedulable = (why) => ({
  conditions: [
    { type: "PodScheduled", status: "False", reason: "Unschedulable", message: `0/1 nodes are available: 1 ${why}.` },
  ],
});
const lastState = { terminated: { reason: "OOMKilled" } };

test.for([
  ["ErrImagePull", waiting("ErrImagePull"), "image.pullSecrets"],
  ["ImagePullBackOff", waiting("ImagePullBackOff"), "image.repository"],
  ["ErrImageNeverPull", waiting("ErrImageNeverPull"), "image.repository"],
  ["InvalidImageName", waiting("InvalidImageName"), "image.digest"],
  ["free ports", unschedulable("node(s) didn't have free ports for the requested pod ports"), "proxy.hostPorts"],
  ["Insufficient cpu", unschedulable("Insufficient cpu"), "proxy.resources"],
  ["CrashLoopBackOff", waiting("CrashLoopBackOff"), "--previous"],
  ["lack of memory", waiting("CrashLoopBackOff", { lastState }), "memory in proxy.resources"],
  ["ContainerCreating", waiting("ContainerCreating"), "see that an operator runs"],
  ["Pod a is not ready", {}, "kubectl -n edge describe pod a"],
])("a pod's problem says %s, and has the fix for that", ([problem, status, fix]) => {
  expect(findingsOf(status)).toEqual([
    { severity: "error", problem: expect.stringContaining(problem), fix: expect.stringContaining(fix) },
  ]);
});

test("an operator that is being created is not said to wait for itself", () => {
  expect(findingsOf(waiting("ContainerCreating"), "operator")[0].fix).toMatch(/^kubectl /);
});

test("a lack of memory in the past is not held against a container that runs again", () => {
  const containerStatuses = [{ state: { running: {} }, lastState }];
  expect(findingsOf({ conditions: [{ type: "Ready", status: "True" }], containerStatuses })).toEqual([]);
  expect(findingsOf({ containerStatuses })[0].problem).toBe("Pod a is not ready");
});
