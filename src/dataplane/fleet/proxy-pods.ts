import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import { PODS } from "../../platform/kube/builtin.ts";
import type { Store } from "../../platform/store/store.ts";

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

/** What a replica runs for one proxy. */
export interface ProxyTask {
  /** The Pod has changed, so the proxy may have restarted. */
  nudge(): void;
}

export interface ProxyMember<T> {
  /** The Pod's key. */
  pod: string;
  task: T;
  takesTraffic: boolean;
}

interface FollowOptions<T> {
  store: Store;
  signal: AbortSignal;
  /** The task's signal aborts when the pod goes or gets another address, and when the outer signal aborts. */
  start: (proxy: { pod: string; address: string; signal: AbortSignal }) => T;
  /** A proxy has gone, or has begun or ceased to take traffic. */
  onChange?: () => void;
}

/** Runs a task for each proxy pod that has an address. The result stays current. */
export function followProxies<T extends ProxyTask>(options: FollowOptions<T>): ReadonlyMap<string, ProxyMember<T>> {
  const { store, signal, start, onChange } = options;
  /** `identity` is the pod's uid and address. If either changes, it is another proxy. */
  const members = new Map<string, ProxyMember<T> & { identity: string; stop: AbortController }>();

  function reconcile(key: string): void {
    const pod = store.get(PROXY_PODS, key);
    const address = pod && addressOf(pod);
    const identity = `${pod?.metadata.uid} ${address}`;
    const isReady = Boolean(address && takesTraffic(pod));
    const known = members.get(key);
    if (known?.identity === identity) {
      members.set(key, { ...known, takesTraffic: isReady });
      known.task.nudge();
      if (isReady !== known.takesTraffic) onChange?.();
      return;
    }
    known?.stop.abort();
    members.delete(key);
    if (address) {
      const stop = new AbortController();
      const task = start({ pod: key, address, signal: stop.signal });
      members.set(key, { pod: key, task, takesTraffic: isReady, identity, stop });
    }
    if (known || isReady) onChange?.();
  }

  if (signal.aborted) return members;
  for (const key of store.keys(PROXY_PODS)) reconcile(key);
  store.subscribe(({ collection, key }) => collection === PROXY_PODS && reconcile(key), signal);
  signal.addEventListener("abort", () => {
    for (const { stop } of members.values()) stop.abort();
  });
  return members;
}
