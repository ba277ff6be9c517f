import { createSecureContext, type SecureContext } from "node:tls";
import { MINUTE } from "../api/units.ts";
import { Recent } from "../runtime/recent.ts";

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
    return this.#contexts.get(`only ${roots.join("")}`, () => createSecureContext({ ca: [...roots] }));
  }

  /** Trusts the public roots, and these too. */
  publicAnd(roots: readonly string[]): SecureContext {
    return this.#contexts.get(`also ${roots.join("")}`, () => {
      const secure = createSecureContext();
      for (const root of [...this.#always, ...roots]) secure.context.addCACert(root);
      return secure;
    });
  }
}
