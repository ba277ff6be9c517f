import { argon2, randomBytes, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import { compare } from "bcryptjs";
import { ARGON2 } from "../../../platform/pki/password-hash.ts";
import { secretsEqual } from "../../../runtime/secrets-equal.ts";

/** What a password is checked against. */
export type Verifier = { plain: string } | { hash: string };

/** OWASP's first choice for argon2id. */
const COST = { memory: 19_456, passes: 2, parallelism: 1 };

export const PASSWORD_LENGTH = { min: 10, max: 256 };

const derive = promisify(argon2);
const base64 = (bytes: Buffer): string => bytes.toString("base64").replace(/=+$/, "");

export class TooBusy extends Error {}

const MOST_WAITING = 40;

/** Hashes one password at a time, off the event loop, and turns a flood away. So reconciling keeps a core. */
export class PasswordHasher {
  #waiting = 0;
  #last: Promise<unknown> = Promise.resolve();

  hash(password: string): Promise<string> {
    return this.#inTurn(async () => {
      const nonce = randomBytes(16);
      const tag = await derive("argon2id", { ...COST, message: password, nonce, tagLength: 32 });
      return `$argon2id$v=19$m=${COST.memory},t=${COST.passes},p=${COST.parallelism}$${base64(nonce)}$${base64(tag)}`;
    });
  }

  /** With nothing or a plain password to check against, the same work is done, so that time tells nothing. */
  async verify(password: string, verifier: Verifier | undefined): Promise<boolean> {
    if (!verifier || "plain" in verifier) {
      await this.hash(password);
      return verifier !== undefined && secretsEqual(password, verifier.plain);
    }
    const [, memory, passes, parallelism, salt, tag] = ARGON2.exec(verifier.hash) ?? [];
    if (!salt || !tag) return this.#inTurn(() => compare(password, verifier.hash));
    const expected = Buffer.from(tag, "base64");
    const cost = { memory: Number(memory), passes: Number(passes), parallelism: Number(parallelism) };
    const options = { ...cost, message: password, nonce: Buffer.from(salt, "base64"), tagLength: expected.length };
    return timingSafeEqual(await this.#inTurn(() => derive("argon2id", options)), expected);
  }

  /** Throws if there is no room, before anything is counted against an account. */
  requireRoom(): void {
    if (this.#waiting >= MOST_WAITING) throw new TooBusy("too many sign-ins at once");
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.#waiting++;
    const done = this.#last.then(work).finally(() => this.#waiting--);
    this.#last = done.catch(() => undefined);
    return done;
  }
}
