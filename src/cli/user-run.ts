import { CHARON_USERS, type CharonUser } from "../api/charon-user.ts";
import { portalUrl, routingSettingsOf } from "../api/settings/routing.ts";
import { type Account, changeAccount } from "../features/portal/auth/account.ts";
import { appendRecords } from "../features/portal/auth/audit-log.ts";
import { addApiKey, addInvite } from "../features/portal/auth/grants.ts";
import { INVITE_MAIL, requestInviteMail } from "../features/portal/auth/invite-mail.ts";
import { hasStatus, type KubeClient } from "../platform/kube/client.ts";
import type { FoundInstall } from "../platform/kube/find-install.ts";
import type { AuditEntry } from "../runtime/audit.ts";
import { describeError } from "../runtime/errors.ts";
import { whoAmI } from "./break-glass-run.ts";
import type { Cluster, Report } from "./cluster.ts";

const TRIES = 20;

async function enabledUser(client: KubeClient, name: string): Promise<CharonUser> {
  const user = await client.get<CharonUser>(CHARON_USERS, { name });
  if (!user) throw new Error(`there is no CharonUser "${name}"; "kubectl get chuser" lists them`);
  if (!user.spec.enabled) throw new Error(`CharonUser "${name}" is disabled; set spec.enabled first`);
  return user;
}

/** Returns the new token only once the audit log has the record, so none is ever in use without one. */
async function grant(
  client: KubeClient,
  { namespace, name }: FoundInstall,
  user: CharonUser,
  add: (account: Account) => string,
  entry: Omit<AuditEntry, "actor">,
): Promise<string> {
  const { result } = await changeAccount(client, namespace, user, add);
  const record = { ...entry, actor: await whoAmI(client), at: new Date().toISOString() };
  for (let tries = 1; ; tries++) {
    try {
      await appendRecords(client, `${namespace}/${name}-audit`, [record]);
      return result;
    } catch (error) {
      if (!hasStatus(error, 409) || tries === TRIES) throw error;
    }
  }
}

export async function inviteUser({ client, install }: Cluster, name: string): Promise<Report> {
  const [found, user] = await Promise.all([install(), enabledUser(client, name)]);
  const { domain, smtpSecret } = found.config.portal;
  if (!domain) throw new Error("an invitation leads to the portal; set the chart's portal.domain first");
  const { email } = user.spec;
  const entry = { action: "invite", detail: `for ${email}` };
  const token = await grant(client, found, user, (account) => addInvite(account, user), entry);
  const link = `${portalUrl(found.config, routingSettingsOf(found.config, found.namespace))}/invite?token=${token}`;
  const failure = smtpSecret
    ? await requestInviteMail(client, `${found.namespace}/${found.name}-${INVITE_MAIL}`, email, link).then(
        () => undefined,
        describeError,
      )
    : "the chart's portal.smtpSecret is not set";
  const mailed = failure === undefined;
  const outcome = mailed ? `Mailed to ${email}.` : `Pass it on to ${email} yourself. It was not mailed: ${failure}`;
  return {
    ok: mailed || !smtpSecret,
    lines: [link, "It works once, within 48 hours.", outcome],
    data: { link, email, mailed, failure },
  };
}

export async function createApiKey({ client, install }: Cluster, name: string, keyName: string): Promise<Report> {
  const [found, user] = await Promise.all([install(), enabledUser(client, name)]);
  const entry = { action: "api-key-created", detail: `"${keyName.slice(0, 64)}" for ${user.spec.email}` };
  const key = await grant(client, found, user, (account) => addApiKey(account, user, keyName), entry);
  return { ok: true, lines: [key], data: { key } };
}
