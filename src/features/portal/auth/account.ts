import { z } from "zod";
import { accountSecretName, CHARON_USERS, type CharonUser } from "../../../api/charon-user.ts";
import { SECRETS, type Secret, secretData, secretText } from "../../../api/core.ts";
import { MANAGED } from "../../../api/kind.ts";
import { ownerReference } from "../../../api/object.ts";
import { hasStatus, type KubeClient } from "../../../platform/kube/client.ts";
import { pause } from "../../../runtime/backoff.ts";
import { parseJson } from "../../../runtime/json.ts";

/** Times are Unix milliseconds. Fields that a later release adds are preserved. */
const account = z.looseObject({
  /**
   * The password that the user chose. `over` is a digest of the spec's password at that time: once an admin changes
   * that password, it applies again instead.
   */
  password: z.object({ hash: z.string(), over: z.string() }).optional(),
  totp: z.object({ secret: z.string(), lastStep: z.number() }).optional(),
  apiKeys: z
    .array(z.object({ id: z.string(), name: z.string(), digest: z.string(), createdAt: z.number() }))
    .default([]),
  invite: z.object({ digest: z.string(), expiresAt: z.number() }).optional(),
  /** The IDs of the sessions that were signed out, each with the time at which it would have expired. */
  ended: z.record(z.string(), z.number()).default({}),
  attempts: z.object({ count: z.number(), lastAt: z.number(), lockedUntil: z.number().optional() }).optional(),
});

/**
 * The data that users change themselves. It is stored apart from the CharonUser, so that a GitOps sync does not undo
 * it.
 */
export type Account = z.output<typeof account>;

/** Throws if the Secret is damaged: an empty account in its place would drop the second factor. */
export function accountIn(secret: Secret | undefined): Account {
  const { data } = account.safeParse(secret ? parseJson(secretText(secret, "account") ?? "") : {});
  if (!data)
    throw new Error(`the Secret ${secret?.metadata.name} is damaged; restore it, or delete it to reset the account`);
  return data;
}

const TRIES = 20;

/**
 * Updates an account in the API server, and starts over on a write conflict. `change` edits its argument, and may run
 * more than once. Returns its result, and the Secret if one was written.
 */
export async function changeAccount<T>(
  client: KubeClient,
  namespace: string,
  user: CharonUser,
  change: (account: Account) => T,
): Promise<{ result: T; written?: Secret }> {
  const name = { namespace, name: accountSecretName(user) };
  for (let tries = 1; ; tries++) {
    const current = await client.get<Secret>(SECRETS, name);
    const edited = accountIn(current);
    const before = JSON.stringify(edited);
    const result = change(edited);
    if (JSON.stringify(edited) === before) return { result };
    const metadata = current?.metadata ?? {
      ...name,
      labels: MANAGED,
      ownerReferences: [ownerReference(CHARON_USERS, user.metadata)],
    };
    const secret = { metadata, data: secretData({ account: JSON.stringify(edited) }) };
    try {
      return { result, written: await (current ? client.replace(SECRETS, secret) : client.create(SECRETS, secret)) };
    } catch (error) {
      if (!hasStatus(error, 409) || tries === TRIES) throw error;
      await pause(Math.random() * 10 * tries);
    }
  }
}
