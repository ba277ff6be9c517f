import type { ResourceType } from "../../api/object.ts";

export { NAMESPACES, SECRETS, SERVICES } from "../../api/core.ts";

export const EVENTS: ResourceType = { apiVersion: "v1", kind: "Event", plural: "events", namespaced: true };
export const PODS: ResourceType = { apiVersion: "v1", kind: "Pod", plural: "pods", namespaced: true };
export const LEASES: ResourceType = {
  apiVersion: "coordination.k8s.io/v1",
  kind: "Lease",
  plural: "leases",
  namespaced: true,
};
export const DEPLOYMENTS: ResourceType = {
  apiVersion: "apps/v1",
  kind: "Deployment",
  plural: "deployments",
  namespaced: true,
};
export const DAEMON_SETS: ResourceType = { ...DEPLOYMENTS, kind: "DaemonSet", plural: "daemonsets" };
