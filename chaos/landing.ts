import type { LocalPod } from "../src/local/cluster.ts";
import { CLIENTS, type HostShape, ingressOf, openHost, openIngress } from "./edits.ts";
import type { Version } from "./ledger.ts";
import { until } from "./patience.ts";
import type { Stage } from "./stage.ts";
import { visit } from "./traffic.ts";

/** Edits the ProxyHost with this name and the Ingress beside it. Both stay open. */
export function editBoth({ editor }: Stage, name: string): Promise<Version<HostShape>[]> {
  return Promise.all([editor.host(name, openHost(name)), editor.host(ingressOf(name), openIngress(ingressOf(name)))]);
}

export async function untilServed(stage: Stage, pods: LocalPod[], versions: Version<HostShape>[]): Promise<void> {
  for (const pod of pods) {
    for (const { name, edition, shape } of versions) {
      const errand = { domain: shape.domains[0] ?? "", client: CLIENTS[0] ?? "", scheme: "http" } as const;
      await until(`${pod.name} serves the edit #${edition} of ${name}`, async () => {
        const seen = await visit(stage, pod, errand);
        return seen.passed && seen.edition === edition;
      });
    }
  }
}

/** Waits until every proxy serves the versions. For an Ingress, that stands in for the acknowledgement in a status. */
export async function untilLanded(stage: Stage, versions: Version<HostShape>[]): Promise<void> {
  await untilServed(stage, stage.cluster.pods("proxy"), versions);
  for (const version of versions) if (version.shape.isIngress) stage.editor.ingressServed(version);
}
