import type { CharonUser } from "../../../api/charon-user.ts";
import { MINUTE } from "../../../api/units.ts";
import type { Audit } from "../../../runtime/audit.ts";
import { pause } from "../../../runtime/backoff.ts";
import type { Account } from "./account.ts";
import type { Directory } from "./directory.ts";
import { isInvited } from "./grants.ts";
import { PasswordHasher } from "./passwords.ts";
import type { UserSession } from "./sessions.ts";
import { totpStep } from "./totp.ts";

/** Updates a user's account, and resolves once this replica's cache has the update. */
export type ChangeAccount = <T>(user: CharonUser, change: (account: Account) => T) => Promise<T>;

const MAX_FAILURES = 5;
const LOCK_MS = 15 * MINUTE;
/** Every refusal takes at least this long, which hides the writes that only a real account causes. */
const REFUSAL_MS = 600;

function isLockedOut({ attempts }: Account): boolean {
  return attempts !== undefined && attempts.count >= MAX_FAILURES && attempts.lastAt + LOCK_MS > Date.now();
}

/** Checks passwords and TOTP codes. Failures are counted in the user's account, which all replicas share. */
export class Authenticator {
  readonly #hasher = new PasswordHasher();
  readonly #directory: Directory;
  readonly #changeAccount: ChangeAccount;
  readonly #audit: Audit;

  constructor(directory: Directory, change: ChangeAccount, audit: Audit) {
    this.#directory = directory;
    this.#changeAccount = change;
    this.#audit = audit;
  }

  /** An unknown email, a locked account and a wrong password all look the same. Throws `TooBusy` in a flood. */
  async byPassword(email: string, password: string, from: string): Promise<CharonUser | undefined> {
    const started = performance.now();
    const user = this.#directory.activeByEmail(email);
    // The place comes first, so that an attempt that is turned away does not count against the account.
    const { isCounted, isRight } = await this.#hasher.withPlace(from, async () => {
      const isCounted = user !== undefined && (await this.#beginAttempt(user));
      const verifier = isCounted ? this.#directory.passwordOf(user) : undefined;
      return { isCounted, isRight: await this.#hasher.verify(password, verifier, from) };
    });
    if (user && isCounted && isRight) {
      await this.#changeAccount(user, (account) => {
        // If a TOTP code is still needed, earlier failures stay counted. Otherwise whoever knew the password could
        // guess codes without limit.
        account.attempts =
          account.totp && account.attempts ? { ...account.attempts, count: account.attempts.count - 1 } : undefined;
      });
      return user;
    }
    if (user && isCounted) await this.#fail(user, `a wrong password from ${from}`);
    await pause(Math.max(0, started + REFUSAL_MS - performance.now()));
    return undefined;
  }

  async byCode(user: CharonUser, code: string, from: string): Promise<boolean> {
    if (!(await this.#beginAttempt(user))) return false;
    const isRight = await this.#changeAccount(user, (account) => {
      const lastStep = account.totp && totpStep(account.totp.secret, code, account.totp.lastStep);
      if (account.totp && lastStep)
        Object.assign(account, { totp: { ...account.totp, lastStep }, attempts: undefined });
      return Boolean(lastStep);
    });
    if (!isRight) await this.#fail(user, `a wrong code from ${from}`);
    return isRight;
  }

  /** Sets a password, which ends the user's sessions. An `invite` must still be valid, and is used up. */
  async setPassword(user: CharonUser, password: string, from: string, invite?: string): Promise<boolean> {
    const hash = await this.#hasher.withPlace(from, () => this.#hasher.hash(password, from));
    const chosen = { hash, over: this.#directory.specPasswordDigest(user) };
    const isSet = await this.#changeAccount(user, (account) => {
      if (invite !== undefined && !isInvited(account, invite)) return false;
      Object.assign(account, { password: chosen, invite: undefined, attempts: undefined });
      return true;
    });
    if (isSet)
      this.#audit({ action: "password-set", actor: user.spec.email, detail: invite ? "by invitation" : "by the user" });
    return isSet;
  }

  async signOut({ user, id, endsAt }: UserSession): Promise<void> {
    await this.#changeAccount(user, (account) => {
      account.ended = {
        ...Object.fromEntries(Object.entries(account.ended).filter(([, at]) => at > Date.now())),
        [id]: endsAt,
      };
    });
    this.#audit({ action: "sign-out", actor: user.spec.email, detail: "" });
  }

  /** An attempt is counted before it is checked, so parallel guesses on several replicas are still limited to five. */
  async #beginAttempt(user: CharonUser): Promise<boolean> {
    if (isLockedOut(this.#directory.accountOf(user))) return false;
    return this.#changeAccount(user, (account) => {
      if (isLockedOut(account)) return false;
      const earlier = account.attempts && account.attempts.lastAt + LOCK_MS > Date.now() ? account.attempts.count : 0;
      account.attempts = { count: earlier + 1, lastAt: Date.now() };
      return true;
    });
  }

  async #fail(user: CharonUser, detail: string): Promise<void> {
    const actor = user.spec.email;
    this.#audit({ action: "sign-in-failed", actor, detail });
    const isNewlyLocked = await this.#changeAccount(user, (account) => {
      if (!account.attempts || !isLockedOut(account) || account.attempts.lockedUntil) return false;
      account.attempts.lockedUntil = account.attempts.lastAt + LOCK_MS;
      return true;
    });
    if (isNewlyLocked) this.#audit({ action: "lockout", actor, detail: `for 15 minutes, after ${detail}` });
  }
}
