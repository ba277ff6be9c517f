import { SECRETS, type Secret, secretData, secretText } from "../../../api/core.ts";
import { MANAGED } from "../../../api/kind.ts";
import { nameOf } from "../../../api/object.ts";
import { hasStatus, type KubeClient } from "../../../platform/kube/client.ts";
import { type Leader, startController } from "../../../platform/kube/controller.ts";
import type { Mail } from "../../../platform/net/mail.ts";
import { pause } from "../../../runtime/backoff.ts";
import { describeError } from "../../../runtime/errors.ts";

/**
 * The SMTP server may be reachable only from the cluster, so the command line leaves an invitation in a Secret for the
 * leader to mail. The leader takes the link out before it sends, and puts the outcome in its place.
 */

/** The suffix of the name of the Secret that carries an invitation to the leader. */
export const INVITE_MAIL = "invite-mail";

const SEND_MS = 20_000;
const WAIT_MS = 30_000;
const POLL_MS = 200;
const SENT = "sent";

function invitation(to: string, link: string): Mail {
  const text = `You are invited to sign in at ${new URL(link).host}. Choose your password here:\n\n${link}\n\nThe link works once, within 48 hours.\n`;
  return { to, subject: "Your invitation to Charon", text };
}

export function startInviteMail(
  leader: Leader,
  key: string,
  send: (mail: Mail, signal: AbortSignal) => Promise<void>,
): void {
  const { client, term } = leader;
  const controller = startController(leader, {
    name: "invite-mail",
    async reconcile(_, view): Promise<void> {
      const request = view.get(SECRETS, key) && (await client.get<Secret>(SECRETS, nameOf(key)));
      if (!request) return;
      const { metadata } = request;
      // A Secret this old was left behind by a command that was interrupted.
      if (view.reached(Date.parse(metadata.creationTimestamp ?? "") + WAIT_MS))
        return client.delete(SECRETS, metadata, { preconditions: { uid: metadata.uid } });
      const [to, link] = [secretText(request, "to"), secretText(request, "link")];
      if (!to || !link) return;
      const taken = await client.replace<Secret>(SECRETS, { metadata, data: {} });
      const signal = AbortSignal.any([term.signal, AbortSignal.timeout(SEND_MS)]);
      const outcome = await send(invitation(to, link), signal).then(() => SENT, describeError);
      await client.replace<Secret>(SECRETS, { ...taken, data: secretData({ outcome }) });
    },
  });
  controller.wake(key);
}

/** Resolves once the SMTP server has taken the mail, and throws the reason otherwise. */
export async function requestInviteMail(client: KubeClient, key: string, to: string, link: string): Promise<void> {
  const name = nameOf(key);
  const deadline = Date.now() + WAIT_MS;
  const secret: Secret = { metadata: { ...name, labels: MANAGED }, data: secretData({ to, link }) };
  let uid: string | undefined;
  try {
    for (; Date.now() < deadline; await pause(POLL_MS)) {
      uid ??= await client.create(SECRETS, secret).then(
        ({ metadata }) => metadata.uid,
        // A conflict means that another invitation is being sent, so this one waits.
        (error: unknown) => (hasStatus(error, 409) ? undefined : Promise.reject(error)),
      );
      const current = await client.get<Secret>(SECRETS, name);
      const outcome = current?.metadata.uid === uid ? secretText(current, "outcome") : undefined;
      if (outcome === SENT) return;
      if (outcome !== undefined) throw new Error(outcome);
    }
    throw new Error("the operator did not answer within 30 s");
  } finally {
    // If this deletion fails, the leader deletes the Secret later.
    if (uid) await client.delete(SECRETS, name, { preconditions: { uid } }).catch(() => undefined);
  }
}
