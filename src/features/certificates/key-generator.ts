import type { Certificate } from "../../api/certificate.ts";
import { generateKey } from "../../platform/pki/keys.ts";
import { FairPool } from "../../runtime/fair-pool.ts";

/** Node has four threads for all of its cryptography and file access, and one must stay free. */
const CONCURRENT_RSA_KEYS = 3;

/** Generates the private keys of Certificates. An RSA key takes up to seconds, so namespaces share a few threads. */
export class KeyGenerator {
  readonly #pool = new FairPool(CONCURRENT_RSA_KEYS);

  generate({ metadata, spec: { keyType } }: Certificate, signal: AbortSignal): Promise<string> {
    // An elliptic-curve key takes about a millisecond, and must not wait behind RSA keys.
    if (!keyType.startsWith("RSA")) return generateKey(keyType);
    return this.#pool.run(metadata.namespace ?? "", () => generateKey(keyType), signal);
  }
}
