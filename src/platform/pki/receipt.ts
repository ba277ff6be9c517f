import { createHmac } from "node:crypto";
import { z } from "zod";
import { SECRETS, type Secret } from "../../api/core.ts";
import { GROUP } from "../../api/kind.ts";
import { keyOf } from "../../api/object.ts";
import { parseJson } from "../../runtime/json.ts";
import { memoize } from "../../runtime/memoize.ts";
import { secretsEqual } from "../../runtime/secrets-equal.ts";
import type { Index } from "../store/store.ts";
import type { View } from "../store/view.ts";

/** The annotation on an issued Secret that holds the signature, a space, and the receipt as JSON. */
export const RECEIPT = `${GROUP}/receipt`;

const receiptSchema = z.object({
  /** The name of the Certificate, in the Secret's namespace. */
  certificate: z.string(),
  issuer: z.string(),
  names: z.array(z.string()),
  /** Whether the Certificate's own DNSProvider was shown to control every name. */
  dns01: z.boolean(),
});

export type Receipt = z.output<typeof receiptSchema>;

/**
 * Signs and checks the operator's record of how a certificate was issued. The record is kept on the issued Secret, so
 * it is written, backed up and restored together with the certificate. Tenants can write that Secret, so the signature
 * covers its namespace, its name and its certificate.
 */
export class Receipts {
  /** Finds Secrets by the names that a valid receipt says were proven by DNS-01. A forged one is not listed. */
  readonly provenByName: Index<Secret> = {
    name: "proven-name",
    of: SECRETS,
    values: (secret) => {
      const receipt = this.read(secret);
      return receipt?.dns01 ? receipt.names : [];
    },
  };
  readonly #checked = memoize((secret: Secret) => this.#check(secret));
  readonly #key: Buffer;

  constructor(caKey: string) {
    this.#key = createHmac("sha256", caKey).update(RECEIPT).digest();
  }

  /** The value of the annotation for a Secret that is about to be written. */
  sign(secret: Secret, receipt: Receipt): string {
    const json = JSON.stringify(receipt);
    return `${this.#signature(secret, json)} ${json}`;
  }

  /** Undefined unless the operator wrote this receipt for this Secret and this certificate. */
  read(secret: Secret | undefined): Receipt | undefined {
    return secret && this.#checked(secret);
  }

  #check(secret: Secret): Receipt | undefined {
    const annotation = secret.metadata.annotations?.[RECEIPT];
    if (!annotation) return undefined;
    const space = annotation.indexOf(" ");
    const json = annotation.slice(space + 1);
    const isSigned = secretsEqual(annotation.slice(0, space), this.#signature(secret, json));
    return isSigned ? receiptSchema.safeParse(parseJson(json)).data : undefined;
  }

  #signature({ metadata, data }: Secret, json: string): string {
    const signed = JSON.stringify([keyOf(metadata), data?.["tls.crt"], json]);
    return createHmac("sha256", this.#key).update(signed).digest("base64url");
  }
}

/** A store keeps every index that it is asked for, so each key must give the same object every time. */
const receiptsByKey = new Map<string, Receipts>();

/** The signing key derives from the internal CA's key, which is never rotated. Undefined until that exists. */
export function receiptsOf(caSecret: string, view: View): Receipts | undefined {
  const caKey = view.get(SECRETS, caSecret)?.data?.["ca.key"];
  if (!caKey) return undefined;
  const receipts = receiptsByKey.get(caKey) ?? new Receipts(caKey);
  receiptsByKey.set(caKey, receipts);
  return receipts;
}
