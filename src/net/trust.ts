import { createSecureContext, type SecureContext } from "node:tls";

/** A key is made for the first group alone. By default one is made for ML-KEM too, at every check, wanted or not. */
const GROUPS = "X25519:P-256:P-384:P-521:X448:X25519MLKEM768";

/** Shares TLS contexts among checks: making one takes far longer than a handshake. */
export class Trust {
  readonly #contexts = new Map<string, WeakRef<SecureContext>>();
  readonly #always: string[];

  /** `always` is PEM that counts as public in this install. */
  constructor(always = "") {
    this.#always = always ? [always] : [];
  }

  /** Trusts these certificates alone. */
  only(roots: readonly string[]): SecureContext {
    return this.#shared(`only ${roots.join("")}`, () => createSecureContext({ ca: [...roots], ecdhCurve: GROUPS }));
  }

  /** Trusts the public roots, and these too. */
  publicAnd(roots: readonly string[]): SecureContext {
    return this.#shared(`also ${roots.join("")}`, () => {
      const secure = createSecureContext({ ecdhCurve: GROUPS });
      for (const root of [...this.#always, ...roots]) secure.context.addCACert(root);
      return secure;
    });
  }

  #shared(key: string, make: () => SecureContext): SecureContext {
    const known = this.#contexts.get(key)?.deref();
    if (known) return known;
    for (const [other, context] of this.#contexts) if (!context.deref()) this.#contexts.delete(other);
    const made = make();
    this.#contexts.set(key, new WeakRef(made));
    return made;
  }
}
