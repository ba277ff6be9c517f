import { PODS } from "../../platform/kube/builtin.ts";
import { hasStatus, pathOf } from "../../platform/kube/client.ts";
import { type Context, mirror, persist } from "./context.ts";
import { PodWorker } from "./pod-worker.ts";
import { NODE_NAME, type Pod } from "./resources.ts";

export type Workers = ReadonlyMap<string, PodWorker>;

/** Binds a pod to the node, since the API server deletes a pod that has no node without a grace period. */
async function schedule({ client }: Context, { metadata }: Pod): Promise<void> {
  const body = { metadata: { name: metadata.name }, target: { name: NODE_NAME } };
  await client.request("POST", `${pathOf(PODS, metadata)}/binding`, { body }).catch((error) => {
    if (!hasStatus(error, 404, 409)) throw error;
  });
}

/**
 * Runs every pod. The returned map stays current, and `onChange` is called for each pod that is added, changed or
 * deleted.
 */
export function runKubelet(context: Context, onChange: (pod: Pod) => void): Workers {
  const workers = new Map<string, PodWorker>();

  function forget(key: string, worker: PodWorker): void {
    workers.delete(key);
    void worker.terminate(0);
    onChange(worker.pod);
  }

  function adopt(key: string, pod: Pod): PodWorker {
    const worker = new PodWorker(context, pod);
    workers.set(key, worker);
    if (!pod.spec.nodeName) void persist(context, key, () => schedule(context, pod));
    if (!pod.metadata.deletionTimestamp) void persist(context, key, () => worker.run());
    return worker;
  }

  mirror<Pod>(context, PODS, (key, pod) => {
    const known = workers.get(key);
    if (known && known.pod.metadata.uid !== pod?.metadata.uid) forget(key, known);
    if (!pod) return;
    const worker = workers.get(key) ?? adopt(key, pod);
    worker.pod = pod;
    if (pod.metadata.deletionTimestamp) void worker.terminate(pod.metadata.deletionGracePeriodSeconds ?? 0);
    onChange(pod);
  });
  return workers;
}
