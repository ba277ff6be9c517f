import { hash } from "node:crypto";
import { accountSecretName, CHARON_USERS, type CharonUser } from "../../../api/charon-user.ts";
import { SECRETS, secretText } from "../../../api/core.ts";
import { byAge, keyOf } from "../../../api/object.ts";
import { awaiting, type Fault, isFault, stalled } from "../../../api/status.ts";
import { isUsableHash } from "../../../platform/pki/password-hash.ts";
import type { Index } from "../../../platform/store/store.ts";
import type { View } from "../../../platform/store/view.ts";
import { type Account, accountIn } from "./account.ts";
import type { Verifier } from "./passwords.ts";

const USERS_BY_EMAIL: Index<CharonUser> = {
  name: "user-email",
  of: CHARON_USERS,
  values: ({ spec }) => [spec.email.toLowerCase()],
};

/** Reads users and their credentials from the cache, so every replica knows the same. */
export class Directory {
  readonly #view: View;
  readonly #namespace: string;

  constructor(view: View, namespace: string) {
    this.#view = view;
    this.#namespace = namespace;
  }

  /** The user that an email address belongs to. If several have the same address, it is the oldest. */
  ownerOf(email: string): CharonUser | undefined {
    return this.#view.find(USERS_BY_EMAIL, email.trim().toLowerCase()).sort(byAge)[0];
  }

  /** The user of that name, if it may sign in at all. */
  active(name: string | undefined): CharonUser | undefined {
    const user = name === undefined ? undefined : this.#view.get(CHARON_USERS, name);
    return user?.spec.enabled && this.ownerOf(user.spec.email) === user && !isFault(this.accountOrFault(user))
      ? user
      : undefined;
  }

  activeByEmail(email: string): CharonUser | undefined {
    return this.active(this.ownerOf(email)?.metadata.name);
  }

  accountOf(user: CharonUser): Account {
    return accountIn(this.#view.get(SECRETS, keyOf({ namespace: this.#namespace, name: accountSecretName(user) })));
  }

  accountOrFault(user: CharonUser): Account | Fault {
    try {
      return this.accountOf(user);
    } catch {
      return stalled(
        "AccountDamaged",
        `Secret "${accountSecretName(user)}" cannot be read; restore it, or delete it to reset the account`,
      );
    }
  }

  /** A digest of everything about the user that decides whether a session may enter a host. It parses nothing. */
  revisionOf(name: string): string {
    const user = this.#view.get(CHARON_USERS, name);
    if (!user) return "";
    const secrets = [accountSecretName(user), user.spec.passwordSecret].map(
      (secret) => secret && this.#view.get(SECRETS, keyOf({ namespace: this.#namespace, name: secret }))?.data,
    );
    const owner = this.ownerOf(user.spec.email)?.metadata.uid;
    const state = [user.metadata.uid, user.spec, user.status?.standing, owner, secrets];
    return hash("sha256", JSON.stringify(state), "base64url");
  }

  /** The password in the Secret of `spec.passwordSecret`, if the spec names one. */
  specPassword({ spec }: CharonUser): Verifier | Fault | undefined {
    if (!spec.passwordSecret) return undefined;
    const where = `spec.passwordSecret: Secret "${spec.passwordSecret}" in ${this.#namespace}`;
    const secret = this.#view.get(SECRETS, keyOf({ namespace: this.#namespace, name: spec.passwordSecret }));
    if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
    const given = secretText(secret, "passwordHash")?.trim();
    const plain = secretText(secret, "password")?.replace(/(?<![\r\n])[\r\n]+$/, "");
    if (!given) return plain ? { plain } : stalled("InvalidSecret", `${where} needs the key password or passwordHash`);
    const limits = "argon2id (up to 128 MiB and 10 passes) or bcrypt (up to cost 14)";
    return isUsableHash(given) ? { hash: given } : stalled("InvalidSecret", `${where}: passwordHash must be ${limits}`);
  }

  /** A digest of the spec's password, by which a change of it is noticed. */
  specPasswordDigest(user: CharonUser): string {
    const given = this.specPassword(user);
    return given && !isFault(given) ? hash("sha256", JSON.stringify([user.metadata.name, given])) : "";
  }

  /**
   * The password to check against: the one that the user chose, unless the spec's password has changed since. There is
   * none while the Secret of `spec.passwordSecret` is missing or invalid.
   */
  passwordOf(user: CharonUser, account: Account = this.accountOf(user)): Verifier | undefined {
    const given = this.specPassword(user);
    if (isFault(given)) return undefined;
    const isChosen = account.password && (!given || account.password.over === this.specPasswordDigest(user));
    return isChosen && account.password ? { hash: account.password.hash } : given;
  }
}
