import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import { PODS } from "../../platform/kube/builtin.ts";

export interface ProxyPod extends KubeObject {
  status?: { phase?: string; podIP?: string; conditions?: { type: string; status: string }[] };
}

export const PROXY_PODS: Collection<ProxyPod> = PODS;

export function slimPod({ metadata, status }: ProxyPod): ProxyPod {
  const { name, namespace, uid, deletionTimestamp } = metadata;
  const conditions = status?.conditions?.filter(({ type }) => type === "Ready");
  return {
    metadata: { name, namespace, uid, deletionTimestamp },
    status: { phase: status?.phase, podIP: status?.podIP, conditions },
  };
}

/** A pod that has ended keeps its address in status, though another pod may have it by now. */
export function addressOf({ status }: ProxyPod): string | undefined {
  return status?.phase === "Failed" || status?.phase === "Succeeded" ? undefined : status?.podIP;
}

export function takesTraffic({ metadata, status }: ProxyPod): boolean {
  return !metadata.deletionTimestamp && status?.conditions?.[0]?.status === "True";
}
