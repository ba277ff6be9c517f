import { describeError } from "../../runtime/errors.ts";
import { AddressDenied } from "./deny-list.ts";

/** A Secret key or an option that an external service needs. */
export interface Setting {
  key: string;
  description: string;
  optional?: boolean;
}

/** The service refuses the credentials or settings. Trying again will not help. */
export class Misconfigured extends Error {}

export class RateLimited extends Error {
  readonly retryAfterMs: number | undefined;

  constructor(message: string, retryAfterMs?: number) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

/**
 * Copies an error, keeping it `Misconfigured` or `RateLimited`, with the service's name in front and the secrets
 * redacted.
 */
export function withoutSecrets(error: unknown, service: string, secrets: readonly string[]): Error {
  const spellings = secrets.filter((value) => value.length >= 6).flatMap((value) => [value, encodeURIComponent(value)]);
  const text = spellings.reduce((said, secret) => said.replaceAll(secret, "[redacted]"), describeError(error));
  const message = `${service}: ${text.slice(0, 500)}`;
  if (error instanceof RateLimited) return new RateLimited(message, error.retryAfterMs);
  return error instanceof Misconfigured || error instanceof AddressDenied
    ? new Misconfigured(message)
    : new Error(message);
}
