import type { Announce } from "../../../api/alerting.ts";
import { accountSecretName, CHARON_USERS, type CharonUser, type UserStatus } from "../../../api/charon-user.ts";
import { SECRETS } from "../../../api/core.ts";
import { type Finding, isFault, readiness, requestOf, stalled } from "../../../api/status.ts";
import { isoTime } from "../../../api/units.ts";
import { type Leader, startController } from "../../../platform/kube/controller.ts";
import { unreadable } from "../../../platform/kube/decoder.ts";
import type { Index } from "../../../platform/store/store.ts";
import { Directory } from "./directory.ts";

const ADMINS: Index<CharonUser> = {
  name: "admin",
  of: CHARON_USERS,
  values: ({ spec }) => (spec.role === "Admin" && spec.enabled ? ["all"] : []),
};

function standingOf(
  { metadata, spec: { role, enabled } }: CharonUser,
  before: UserStatus | undefined,
): UserStatus["standing"] {
  if (!before?.standing) return { role, enabled, sinceGeneration: 0 };
  const isSame = before.standing.role === role && before.standing.enabled === enabled;
  return isSame ? before.standing : { role, enabled, sinceGeneration: metadata.generation ?? 0 };
}

function summary(user: CharonUser, hasPassword: boolean): Finding {
  if (!user.spec.enabled) return { reason: "Disabled", message: "spec.enabled is false" };
  if (hasPassword) return { reason: "CanSignIn", message: "The user has a password" };
  return {
    reason: "NoPassword",
    message: `Only OIDC works until there is a password; run: charon user invite ${user.metadata.name}`,
  };
}

export function startCharonUsers(leader: Leader, namespace: string, announce: Announce): void {
  const { client, statuses } = leader;
  startController(leader, {
    name: "users",
    follows: CHARON_USERS,
    async reconcile(name, view): Promise<void> {
      const user = view.get(CHARON_USERS, name);
      if (!user) {
        // The account is deleted here rather than by garbage collection, so that a new user of the same name cannot
        // inherit its password and keys.
        if (!view.get(unreadable(CHARON_USERS), name))
          await client.delete(SECRETS, { namespace, name: accountSecretName({ metadata: { name } }) });
        return;
      }
      if (!leader.cache.territory.reportsUsers) return;
      const directory = new Directory(view, namespace);
      const before = statuses.latest(CHARON_USERS, name);
      const owner = directory.ownerOf(user.spec.email);
      const duplicate =
        owner !== user && stalled("DuplicateEmail", `spec.email: CharonUser "${owner?.metadata.name}" has it already`);
      const account = directory.accountOrFault(user);
      const lock = isFault(account) ? undefined : account.attempts?.lockedUntil;
      const lockedUntil = lock && !view.reached(lock) ? isoTime(lock) : undefined;
      const admins =
        user.spec.role === "Admin"
          ? view.find(ADMINS, "all").filter((admin) => directory.active(admin.metadata.name))
          : [];
      const hasPassword = !isFault(account) && directory.passwordOf(user) !== undefined;
      statuses.set(CHARON_USERS, user, {
        lockedUntil,
        lastAdmin: (admins.length === 1 && admins[0] === user) || undefined,
        standing: standingOf(user, before),
        lastHandledRequest: requestOf(user),
        conditions: readiness(
          [duplicate, account, directory.specPassword(user)].filter(isFault),
          summary(user, hasPassword),
        ),
      });
      if (lockedUntil && lockedUntil !== before?.lockedUntil) {
        const locked = {
          reason: "UserLocked",
          message: `${user.spec.email} is locked until ${lockedUntil}, after five failed sign-ins`,
        };
        leader.events.record(CHARON_USERS, user, "Warning", locked);
        announce({ ...locked, event: "UserLocked", group: "" }, [namespace]);
      }
    },
  });
}
