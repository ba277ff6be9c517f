import { createSecureContext, type SecureContext } from "node:tls";
import { MINUTE } from "../../api/units.ts";
import { Recent } from "../../runtime/recent.ts";

/**
 * The ClientHello has a key share for each starred group, so few servers need a second round trip. Node's default
 * groups cost a millisecond more.
 */
const GROUPS = "*X25519MLKEM768:*X25519:P-256:P-384:P-521:X448";

/** Shares TLS contexts among checks: making one takes far longer than a handshake. */
export class Trust {
  readonly #contexts = new Recent<SecureContext>(10 * MINUTE);
  readonly #always: string[];

  /** `always` is the PEM of extra CAs that this install trusts wherever it trusts the public roots. */
  constructor(always = "") {
    this.#always = always ? [always] : [];
  }

  /** Trusts these certificates alone. */
  only(roots: readonly string[]): SecureContext {
    return this.#contexts.get(`only ${roots.join("")}`, () =>
      createSecureContext({ ca: [...roots], ecdhCurve: GROUPS }),
    );
  }

  /** Trusts the public roots, and these too. */
  publicAnd(roots: readonly string[]): SecureContext {
    return this.#contexts.get(`also ${roots.join("")}`, () => {
      const secure = createSecureContext({ ecdhCurve: GROUPS });
      for (const root of [...this.#always, ...roots]) secure.context.addCACert(root);
      return secure;
    });
  }
}
