import { isDeepStrictEqual } from "node:util";
import { SECRETS, type Secret, secretData, secretText } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import type { View } from "../store/view.ts";
import { type Leader, startController } from "./controller.ts";

export type Values = Record<string, string>;

export function valuesOf(secret: Secret | undefined): Values | undefined {
  return (
    secret && Object.fromEntries(Object.keys(secret.data ?? {}).map((key) => [key, secretText(secret, key) ?? ""]))
  );
}

/** Creates the Secret, or replaces the version that was read, and waits until the cache has it. */
export async function writeSecret(leader: Leader, secret: Secret, previous: Secret | undefined): Promise<void> {
  const { client, cache } = leader;
  if (!previous) {
    await cache.settle(SECRETS, client.create(SECRETS, secret));
    return;
  }
  // The cache drops other tools' annotations, such as a replicator's, and they must survive.
  const live = await client.get<Secret>(SECRETS, previous.metadata);
  const foreign = Object.entries(live?.metadata.annotations ?? {}).filter(
    ([name]) => !previous.metadata.annotations?.[name],
  );
  const metadata = {
    ...previous.metadata,
    ...secret.metadata,
    labels: { ...previous.metadata.labels, ...secret.metadata.labels },
    annotations: { ...Object.fromEntries(foreign), ...secret.metadata.annotations },
  };
  await cache.settle(SECRETS, client.replace(SECRETS, { ...secret, type: previous.type, metadata }));
}

/**
 * Keeps one of the operator's own Secrets at what `next` makes of its values. If someone deletes it, it comes back
 * from memory, so keys that others already trust are not lost. The cache must have claimed the key, and
 * `SpareCopies` must follow it.
 */
export function ensureSecret(
  leader: Leader,
  key: string,
  next: (current: Values | undefined, view: View) => Promise<Values>,
): void {
  let remembered: Values | undefined;
  const controller = startController(leader, {
    name: "own-secret",
    async reconcile(_, view): Promise<void> {
      const secret = view.get(SECRETS, key);
      const current = valuesOf(secret);
      remembered = await next(current ?? remembered ?? valuesOf(leader.spares.get(key)), view);
      if (isDeepStrictEqual(current, remembered)) return;
      await writeSecret(
        leader,
        { metadata: { ...nameOf(key), labels: MANAGED }, data: secretData(remembered) },
        secret,
      );
      leader.log.info({ secret: key }, "wrote one of the operator's own Secrets");
    },
  });
  controller.wake(key);
}
