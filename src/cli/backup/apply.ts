import { setTimeout as sleep } from "node:timers/promises";
import { SECRETS } from "../../api/core.ts";
import { KINDS } from "../../api/kinds.ts";
import { keyOf, ownerReference } from "../../api/object.ts";
import { hasStatus, type KubeClient } from "../../platform/kube/client.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Contents } from "./contents.ts";
import { type Step, send } from "./restore-steps.ts";

export async function applyRestore(client: KubeClient, backup: Contents, steps: Step[]): Promise<void> {
  const writes = steps.filter(({ action }) => action !== "keep");
  const late = writes.filter((step) => step.late);
  for (const step of writes) if (!step.late) await write(client, step);
  if (late.length > 0) await sleep(1_000);
  for (const step of late) await write(client, step);

  // Secrets get their owner references back. Without one, a deleted user's account would pass to the next user of that
  // name.
  for (const { metadata, owner } of backup.secrets) {
    const kind = KINDS.find((candidate) => candidate.kind === owner?.kind);
    const live = kind && owner && (await client.get(kind, { namespace: metadata.namespace, name: owner.name }));
    if (!kind || !live) continue;
    await client.patch(SECRETS, metadata, { metadata: { ownerReferences: [ownerReference(kind, live.metadata)] } });
  }
}

async function write(client: KubeClient, step: Step): Promise<void> {
  const { type, object } = step;
  try {
    await send(client, step).catch(async (error: unknown) => {
      // The running operator may have written a status since the object was read.
      if (!hasStatus(error, 409) || step.action === "create") throw error;
      const { resourceVersion } = (await client.get(type, object.metadata))?.metadata ?? {};
      await send(client, { ...step, object: { ...object, metadata: { ...object.metadata, resourceVersion } } });
    });
  } catch (error) {
    throw new Error(`stopped at ${type.kind} ${keyOf(object.metadata)}; run it again: ${describeError(error)}`);
  }
}
