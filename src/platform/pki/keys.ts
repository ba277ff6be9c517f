import { createPrivateKey, createPublicKey, KeyObject, type webcrypto } from "node:crypto";
import type { KeyType } from "../../api/certificate.ts";

const RSA = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256", publicExponent: new Uint8Array([1, 0, 1]) };

export const ALGORITHMS = {
  ECDSA256: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  ECDSA384: { name: "ECDSA", namedCurve: "P-384", hash: "SHA-384" },
  RSA2048: { ...RSA, modulusLength: 2048 },
  RSA4096: { ...RSA, modulusLength: 4096 },
} satisfies Record<KeyType, object>;

/** A new private key, as PKCS#8 PEM. */
export async function generateKey(type: KeyType): Promise<string> {
  const { privateKey } = await crypto.subtle.generateKey(ALGORITHMS[type], true, ["sign", "verify"]);
  return KeyObject.from(privateKey).export({ type: "pkcs8", format: "pem" }).toString();
}

export function cryptoKeys(pem: string, type: KeyType): webcrypto.CryptoKeyPair {
  return {
    privateKey: createPrivateKey(pem).toCryptoKey(ALGORITHMS[type], false, ["sign"]),
    publicKey: createPublicKey(pem).toCryptoKey(ALGORITHMS[type], true, ["verify"]),
  };
}
