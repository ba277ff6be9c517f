import { z } from "zod";
import { LEASES } from "../../platform/kube/builtin.ts";
import type { Examination } from "./examination.ts";
import { type Finding, fault } from "./finding.ts";

const lease = z.object({ spec: z.object({ holderIdentity: z.string().min(1), renewTime: z.string() }) });

/** On top of the Lease's length, since this machine's clock may differ from the cluster's. */
const CLOCK_MARGIN_MS = 45_000;

export async function examineLease({ client, install, now }: Examination): Promise<Finding[]> {
  const { namespace, name, config } = install;
  const { data } = lease.safeParse(await client.get(LEASES, { namespace, name }));
  if (data && now - Date.parse(data.spec.renewTime) < config.leaseSeconds * 1_000 + CLOCK_MARGIN_MS) return [];
  const fix = `kubectl -n ${namespace} logs deployment/${name}-operator`;
  return [fault("No operator holds a fresh Lease, so changes are not applied", fix)];
}
