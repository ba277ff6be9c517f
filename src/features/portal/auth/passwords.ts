import { argon2, randomBytes, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import { promisify } from "node:util";
import { compare } from "bcryptjs";
import { parseAddress } from "../../../api/address.ts";
import { ARGON2 } from "../../../platform/pki/password-hash.ts";
import { FairQueue } from "../../../runtime/fair-queue.ts";
import { secretsEqual } from "../../../runtime/secrets-equal.ts";

/** What a password is checked against. */
export type Verifier = { plain: string } | { hash: string };

/** OWASP's first choice for argon2id. */
const COST = { memory: 19_456, passes: 2, parallelism: 1 };

export const PASSWORD_LENGTH = { min: 10, max: 256 };

const derive = promisify(argon2);
const base64 = (bytes: Buffer): string => bytes.toString("base64").replace(/=+$/, "");

export class TooBusy extends Error {}

/** The sign-ins that may be under way at once before clients that already have some are refused. */
const BUSY = 40;
/** What one client may have under way even then. */
const CLIENT_SHARE = 2;
/** The sign-ins that may be under way at once, whoever sends them. */
const FULL = 200;

/** An IPv6 client counts as its /64, since it can pick any address in that. */
function subscriberOf(address: string): string {
  if (!isIP(address)) return address;
  const bytes = parseAddress(address).toByteArray();
  return bytes.slice(0, 8).join(".");
}

/**
 * Hashes one password at a time, so that reconciling keeps a core. Clients take turns, and a flood is refused.
 * `from` is the client's address.
 */
export class PasswordHasher {
  readonly #queue = new FairQueue<() => Promise<void>>();
  readonly #placesByClient = new Map<string, number>();
  #places = 0;
  #isWorking = false;

  /** Runs `work`, which may hash, while it holds one of the client's places. Throws `TooBusy` if there is none. */
  async withPlace<T>(from: string, work: () => Promise<T>): Promise<T> {
    const client = subscriberOf(from);
    const held = this.#placesByClient.get(client) ?? 0;
    if (this.#places >= (held < CLIENT_SHARE ? FULL : BUSY)) throw new TooBusy("too many sign-ins at once");
    this.#countPlaces(client, 1);
    try {
      return await work();
    } finally {
      this.#countPlaces(client, -1);
    }
  }

  hash(password: string, from = ""): Promise<string> {
    return this.#inTurn(from, async () => {
      const nonce = randomBytes(16);
      const tag = await derive("argon2id", { ...COST, message: password, nonce, tagLength: 32 });
      return `$argon2id$v=19$m=${COST.memory},t=${COST.passes},p=${COST.parallelism}$${base64(nonce)}$${base64(tag)}`;
    });
  }

  /** Without a hash to check against it still computes one, so that the time does not show whether a user exists. */
  async verify(password: string, verifier: Verifier | undefined, from = ""): Promise<boolean> {
    if (!verifier || "plain" in verifier) {
      await this.hash(password, from);
      return verifier !== undefined && secretsEqual(password, verifier.plain);
    }
    const [, memory, passes, parallelism, salt, tag] = ARGON2.exec(verifier.hash) ?? [];
    if (!salt || !tag) return this.#inTurn(from, () => compare(password, verifier.hash));
    const expected = Buffer.from(tag, "base64");
    const cost = { memory: Number(memory), passes: Number(passes), parallelism: Number(parallelism) };
    const options = { ...cost, message: password, nonce: Buffer.from(salt, "base64"), tagLength: expected.length };
    return timingSafeEqual(await this.#inTurn(from, () => derive("argon2id", options)), expected);
  }

  #countPlaces(client: string, change: number): void {
    const held = (this.#placesByClient.get(client) ?? 0) + change;
    if (held === 0) this.#placesByClient.delete(client);
    else this.#placesByClient.set(client, held);
    this.#places += change;
  }

  #inTurn<T>(from: string, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#queue.add(subscriberOf(from), () => Promise.try(work).then(resolve, reject));
      if (!this.#isWorking) void this.#work();
    });
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    for (let job = this.#queue.take(); job; job = this.#queue.take()) await job();
    this.#isWorking = false;
  }
}
