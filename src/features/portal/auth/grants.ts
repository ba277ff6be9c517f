import { hash, randomBytes } from "node:crypto";
import type { CharonUser } from "../../../api/charon-user.ts";
import { HOUR } from "../../../api/units.ts";
import { secretsEqual } from "../../../runtime/secrets-equal.ts";
import type { Account } from "./account.ts";

/** API keys and invitations are random tokens that contain their user's name. Only their digests are stored. */

const INVITE_MS = 48 * HOUR;
export const MAX_API_KEYS = 20;

function mint(prefix: string, { metadata }: CharonUser): { token: string; digest: string } {
  const token = `${prefix}_${metadata.name}_${randomBytes(24).toString("hex")}`;
  return { token, digest: hash("sha256", token) };
}

export function userNameIn(token: string): string | undefined {
  return token.split("_")[1];
}

/** Adds an API key to the account and returns it. It cannot be shown again. */
export function addApiKey(account: Account, user: CharonUser, name: string): string {
  if (user.spec.role === "Passthrough") throw new Error("a Passthrough user has no API keys");
  if (account.apiKeys.length >= MAX_API_KEYS)
    throw new Error(`a user has ${MAX_API_KEYS} API keys at most; revoke one`);
  const { token, digest } = mint("charon", user);
  account.apiKeys.push({ id: digest.slice(0, 8), name: name.slice(0, 64), digest, createdAt: Date.now() });
  return token;
}

export function hasApiKey(account: Account, token: string): boolean {
  return account.apiKeys.some(({ digest }) => secretsEqual(hash("sha256", token), digest));
}

/** Adds an invitation to the account, replacing any earlier one, and returns its token. */
export function addInvite(account: Account, user: CharonUser): string {
  const { token, digest } = mint("invite", user);
  account.invite = { digest, expiresAt: Date.now() + INVITE_MS };
  return token;
}

export function isInvited({ invite }: Account, token: string): boolean {
  return invite !== undefined && invite.expiresAt > Date.now() && secretsEqual(hash("sha256", token), invite.digest);
}
