import { createHmac, randomBytes } from "node:crypto";
import { type JWTPayload, jwtVerify, SignJWT } from "jose";
import type { z } from "zod";
import { SECRETS } from "../../../api/core.ts";
import { DAY, MINUTE } from "../../../api/units.ts";
import { type Values, valuesOf } from "../../../platform/kube/own-secret.ts";
import type { Store } from "../../../platform/store/store.ts";
import type { View } from "../../../platform/store/view.ts";

const ROTATE_MS = 30 * DAY;
/** A new key signs only once every replica must have it. */
const WARM_UP_MS = MINUTE;
/** An old key verifies for longer than anything it signed lasts. */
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

/** Signs and reads what Charon hands to browsers. The audience keeps a token from serving another purpose or host. */
export class Tokens {
  readonly #store: Store;
  readonly #secretKey: string;

  constructor(store: Store, secretKey: string) {
    this.#store = store;
    this.#secretKey = secretKey;
  }

  /** `claims` is given a keyed digest, for what must be compared later but not be learnt from the token. */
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

  /** Undefined for any token that is not good for this audience now. */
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
