import { z } from "zod";
import type { Resource } from "../src/api/kind.ts";
import type { KubeObject } from "../src/api/object.ts";
import type { LocalCluster, LocalPod } from "../src/local/cluster.ts";
import { RELEASE } from "../src/local/release.ts";
import { LEASES, PODS } from "../src/platform/kube/builtin.ts";
import { insist } from "./patience.ts";

type Lease = Resource<{ holderIdentity: string; renewTime: string }>;

const logLine = z.object({ time: z.string() });

/** Waits for an operator to renew the Lease, since one that merely holds it may be dead. */
export function livingLeader(cluster: LocalCluster, other?: LocalPod): Promise<LocalPod> {
  const asked = Date.now();
  return insist(async () => {
    const { holderIdentity = "", renewTime = "" } = (await cluster.client.get<Lease>(LEASES, RELEASE))?.spec ?? {};
    const pod = cluster.pods("operator").find(({ name }) => holderIdentity.startsWith(`${name}_`));
    if (pod && pod.name !== other?.name && Date.parse(renewTime) >= asked) return pod;
    throw new Error(`no ${other ? "other " : ""}operator leads`);
  });
}

/** How often the container of each operator and proxy has restarted, by the pod's name. */
export async function restarts({ client }: LocalCluster): Promise<Map<string, number>> {
  type Pod = KubeObject & { status?: { containerStatuses?: { restartCount: number }[] } };
  const pods = await insist(() => client.list<Pod>(PODS, { namespace: RELEASE.namespace }));
  return new Map(
    pods.map(({ metadata, status }) => [metadata.name, status?.containerStatuses?.[0]?.restartCount ?? 0]),
  );
}

/** When the operators logged something that matches. */
export function timesLogged(cluster: LocalCluster, pattern: RegExp): number[] {
  return cluster
    .pods("operator")
    .flatMap(({ name }) => cluster.logs(name).split("\n"))
    .filter((line) => line.startsWith("{") && line.endsWith("}") && pattern.test(line))
    .map((line) => Date.parse(logLine.parse(JSON.parse(line)).time));
}

/** When a term as leader began or ended. */
export function handovers(cluster: LocalCluster): number[] {
  return timesLogged(cluster, /"(became|no longer) the leader"/);
}

/** When the API server answered an operator's watch with 410. */
export function expiredWatches(cluster: LocalCluster): number[] {
  return timesLogged(cluster, /too old resource version/);
}
