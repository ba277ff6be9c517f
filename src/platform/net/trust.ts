import { createSecureContext, type SecureContext } from "node:tls";
import { MINUTE } from "../../api/units.ts";
import { Recent } from "../../runtime/recent.ts";

/** The hello has a key for each starred group, so few servers ask for a second. Node's default costs a millisecond more. */
const GROUPS = "*X25519MLKEM768:*X25519:P-256:P-384:P-521:X448";

/** Shares TLS contexts among checks: making one takes far longer than a handshake. */
export class Trust {
  readonly #contexts = new Recent<SecureContext>(10 * MINUTE);
  readonly #always: string[];

  /** `always` is PEM that counts as public in this install. */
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
