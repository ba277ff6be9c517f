import { createHmac, randomBytes } from "node:crypto";
import { type JWTPayload, jwtVerify, SignJWT } from "jose";
import type { z } from "zod";
import { SECRETS } from "../../../api/core.ts";
import { DAY, MINUTE } from "../../../api/units.ts";
import { type Values, valuesOf } from "../../../platform/kube/own-secret.ts";
import type { Store } from "../../../platform/store/store.ts";
import type { View } from "../../../platform/store/view.ts";

const ROTATE_MS = 30 * DAY;
/** A new key is used for signing only after this long, when every replica has it. */
const WARM_UP_MS = MINUTE;
/** A replaced key still verifies for this long, which is longer than any token that it signed lasts. */
const OVERLAP_MS = 2 * DAY;

/** Each key is named by the time that it was made. */
function newestFirst(keys: Values): string[] {
  return Object.keys(keys)
    .filter((id) => /^\d+$/.test(id))
    .sort((a, b) => Number(b) - Number(a));
}

export function nextSigningKeys(current: Values = {}, view: View, now: number): Values {
  const ids = newestFirst(current);
  const kept = ids.filter((_, position) => position === 0 || !view.reached(Number(ids[position - 1]) + OVERLAP_MS));
  const isDue = ids.length === 0 || view.reached(Number(ids[0]) + ROTATE_MS);
  return Object.fromEntries([
    ...kept.map((id) => [id, current[id]]),
    ...(isDue ? [[String(now), randomBytes(32).toString("base64url")]] : []),
  ]);
}

/**
 * Signs and verifies the JWTs that browsers get. The audience keeps a token from being used for another purpose or
 * host.
 */
export class Tokens {
  readonly #store: Store;
  readonly #secretKey: string;

  constructor(store: Store, secretKey: string) {
    this.#store = store;
    this.#secretKey = secretKey;
  }

  /** `claims` gets an HMAC function, for values that must be compared later but must not be readable in the token. */
  sign(audience: string, expiresAt: number, claims: (seal: (text: string) => string) => JWTPayload): Promise<string> {
    const keys = this.#keys();
    const ids = newestFirst(keys);
    const kid = ids.find((id) => Number(id) + WARM_UP_MS <= Date.now()) ?? ids.at(-1);
    const key = kid && keys[kid];
    if (!key) throw new Error("the signing keys have not been made yet");
    return new SignJWT(claims(sealer(key)))
      .setProtectedHeader({ alg: "HS256", kid })
      .setAudience(audience)
      .setExpirationTime(Math.floor(expiresAt / 1_000))
      .sign(Buffer.from(key));
  }

  /** Verifies a token and parses its claims. Returns undefined if it is invalid, expired or for another audience. */
  async read<T>(
    audience: string,
    token: string | undefined,
    schema: z.ZodType<T>,
  ): Promise<{ claims: T; seal: (text: string) => string } | undefined> {
    if (!token) return undefined;
    const keys = this.#keys();
    const keyFor = ({ kid = "" }: { kid?: string }): string => {
      const key = Object.hasOwn(keys, kid) ? keys[kid] : undefined;
      if (!key) throw new Error("unknown key");
      return key;
    };
    try {
      const { payload, protectedHeader } = await jwtVerify(token, (header) => Buffer.from(keyFor(header)), {
        audience,
        algorithms: ["HS256"],
      });
      return { claims: schema.parse(payload), seal: sealer(keyFor(protectedHeader)) };
    } catch {
      return undefined;
    }
  }

  #keys(): Values {
    return valuesOf(this.#store.get(SECRETS, this.#secretKey)) ?? {};
  }
}

function sealer(key: string): (text: string) => string {
  return (text) => createHmac("sha256", key).update(`seal ${text}`).digest("base64url").slice(0, 22);
}
