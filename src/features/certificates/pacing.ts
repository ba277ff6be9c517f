import { getDomain } from "tldts";
import type { Allowance, Issuer } from "../../api/settings/certificates.ts";
import { durationMs } from "../../api/units.ts";

/** However much a CA allows in all, it also limits requests a second. */
const BURST: Allowance = { count: 10, per: "1s" };

export interface Turn {
  at: number;
  /** The limit that it waits for. */
  limit: string;
  /** How much it took from each bucket that counts certificates rather than orders. */
  certificates: Map<string, number>;
}

/** Hands out turns to order, so that a CA's limits are never reached. Each limit is a bucket that refills evenly. */
export class Pacer {
  /** When each bucket will be full again. */
  readonly #fullAt = new Map<string, number>();

  /** `isNew`: no certificate for these names has been issued. Renewals do not count per domain. */
  reserve(issuer: Issuer, names: string[], isNew: boolean, now: number): Turn {
    const { orders, certificatesPerDomain: perDomain } = issuer.limits;
    const domains = new Set(
      names.map((name) => getDomain(name.replace("*.", ""), { allowPrivateDomains: true }) ?? name),
    );
    const limits: [string, Allowance][] = [
      ["orders", orders],
      ["orders", BURST],
      ...(perDomain && isNew
        ? [...domains].map((domain): [string, Allowance] => [`certificates under ${domain}`, perDomain])
        : []),
    ];
    let turn: Turn = { at: now, limit: "", certificates: new Map() };
    for (const [what, { count, per }] of limits) {
      const limit = `${count} ${what} per ${per}`;
      const bucket = `${issuer.name} ${limit}`;
      const fullAt = Math.max(this.#fullAt.get(bucket) ?? 0, now) + durationMs(per) / count;
      this.#fullAt.set(bucket, fullAt);
      if (what !== "orders") turn.certificates.set(bucket, durationMs(per) / count);
      const at = Math.floor(fullAt - durationMs(per));
      if (at > turn.at) turn = { ...turn, at, limit };
    }
    return turn;
  }

  /** The turn led to no certificate. A CA counts the order all the same, so only the limits per domain get it back. */
  giveBack(turn: Turn | undefined): void {
    for (const [bucket, ms] of turn?.certificates ?? []) this.#fullAt.set(bucket, (this.#fullAt.get(bucket) ?? 0) - ms);
    turn?.certificates.clear();
  }
}
