import { randomBytes } from "node:crypto";
import { z } from "zod";
import type { CharonUser } from "../../../api/charon-user.ts";
import { DAY } from "../../../api/units.ts";
import type { Directory } from "./directory.ts";
import type { Tokens } from "./tokens.ts";

/** One sign-in of a user. The portal's cookie and each host's cookie refer to the same session, and end with it. */
export interface UserSession {
  user: CharonUser;
  id: string;
  endsAt: number;
}

const claims = z.object({
  sub: z.string(),
  sid: z.string(),
  ends: z.number(),
  generation: z.number(),
  seal: z.string(),
  more: z.record(z.string(), z.string()).default({}),
});

export function newSession(user: CharonUser): UserSession {
  return { user, id: randomBytes(12).toString("base64url"), endsAt: Date.now() + DAY };
}

/** Turns sessions into signed tokens and back. At every use, a token is checked against the user's current state. */
export class UserSessions {
  readonly #tokens: Tokens;
  readonly #directory: Directory;

  constructor(tokens: Tokens, directory: Directory) {
    this.#tokens = tokens;
    this.#directory = directory;
  }

  token(
    audience: string,
    { user, id, endsAt }: UserSession,
    options: { forMs?: number; more?: Record<string, string> } = {},
  ): Promise<string> {
    const { name: sub, generation } = user.metadata;
    const expiresAt = Math.min(endsAt, Date.now() + (options.forMs ?? Infinity));
    return this.#tokens.sign(audience, expiresAt, (seal) => ({
      sub,
      sid: id,
      ends: endsAt,
      generation,
      seal: seal(this.#fingerprint(user)),
      more: options.more,
    }));
  }

  async read(
    audience: string,
    token: string | undefined,
  ): Promise<(UserSession & { more: Record<string, string> }) | undefined> {
    const read = await this.#tokens.read(audience, token, claims);
    const user = this.#directory.active(read?.claims.sub);
    if (!read || !user) return undefined;
    const { sid, ends, generation, seal, more } = read.claims;
    // The generation keeps a session invalid even after its user is enabled again, or gets the old role back.
    const hasEnded =
      generation < (user.status?.standing?.sinceGeneration ?? 0) ||
      Object.hasOwn(this.#directory.accountOf(user).ended, sid);
    return hasEnded || seal !== read.seal(this.#fingerprint(user)) ? undefined : { user, id: sid, endsAt: ends, more };
  }

  /** The facts about a user that a token is bound to. A change of any of them ends the user's sessions. */
  #fingerprint(user: CharonUser): string {
    return JSON.stringify([
      user.metadata.uid,
      user.spec.email.toLowerCase(),
      user.spec.role,
      this.#directory.passwordOf(user),
    ]);
  }
}
