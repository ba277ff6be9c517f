import { Secret, TOTP } from "otpauth";

const STEP_MS = 30_000;

export function newTotpSecret(): string {
  return new Secret({ size: 20 }).base32;
}

export function totpUri(secret: string, email: string): string {
  return new TOTP({ issuer: "Charon", label: email, secret }).toString();
}

/**
 * The time step that a code is valid for, allowing one step of drift. Steps up to `lastStep` are refused, so a code
 * works only once.
 */
export function totpStep(secret: string, code: string, lastStep: number, now: number = Date.now()): number | undefined {
  const token = code.replace(/\s/g, "");
  const drift = /^\d{6}$/.test(token) ? new TOTP({ secret }).validate({ token, timestamp: now, window: 1 }) : null;
  const step = drift === null ? undefined : Math.floor(now / STEP_MS) + drift;
  return step !== undefined && step > lastStep ? step : undefined;
}
