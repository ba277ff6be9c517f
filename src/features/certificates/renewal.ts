import { hash } from "node:crypto";
import { durationMs } from "../../api/units.ts";
import { lastThird } from "../../platform/pki/authority.ts";
import type { KeyPair } from "../../platform/pki/key-pair.ts";

type Dated = Pick<KeyPair, "notBefore" | "notAfter" | "serial">;

/** Between 0 and 1, and the same for one certificate on every replica and after every restart. */
function scatter({ serial }: Dated): number {
  return hash("sha256", serial, "buffer").readUInt32BE() / 2 ** 32;
}

/**
 * At a scattered point in the CA's window; without one, with a third of the lifetime left and up to 2% of it earlier.
 * `renewBefore` counts for half the lifetime at most, since more would renew a short-lived certificate for ever.
 */
export function renewalTime(pair: Dated, renewBefore: string, window?: { start: string; end: string }): number {
  const lifetime = pair.notAfter - pair.notBefore;
  const asked = renewBefore ? pair.notAfter - Math.min(durationMs(renewBefore), lifetime / 2) : undefined;
  if (!window) return asked ?? lastThird(pair) - scatter(pair) * lifetime * 0.02;
  // A window that spans the whole life must mean neither "at once" nor "at the last moment".
  const end = Math.min(Date.parse(window.end), pair.notAfter - lifetime / 5);
  const opens = Math.min(Date.parse(window.start), end);
  // An early window, as before a revocation, keeps its second half, so that renewals do not all fall on its deadline.
  const start = Math.min(Math.max(opens, pair.notBefore + lifetime / 4), (opens + end) / 2);
  return Math.min(asked ?? Infinity, start + scatter(pair) * (end - start));
}

/** With a sixth of the lifetime left, which only a certificate whose renewal is overdue reaches. */
export function expiringTime({ notBefore, notAfter }: Dated): number {
  return notAfter - (notAfter - notBefore) / 6;
}
