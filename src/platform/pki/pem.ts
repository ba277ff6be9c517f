import { X509Certificate } from "node:crypto";
import { SECRETS, type Secret, secretText } from "../../api/core.ts";
import { keyOf, type ObjectName } from "../../api/object.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { View } from "../store/view.ts";

export interface PemBlock {
  label: string;
  encrypted: boolean;
  /** The block in its textbook form. */
  pem: string;
}

/** Finds the blocks in PEM as people paste it: indented, on one line, with `\n` spelled out or with text around it. */
export function pemBlocks(text: string): PemBlock[] {
  const parts = text
    .replace(/\\[rn]/g, "\n")
    .split("-----BEGIN ")
    .slice(1);
  return parts.flatMap((part) => {
    const [, label, body] = /^([A-Z0-9 ]{1,40})-----([\s\S]*?)-----END \1-----/.exec(part) ?? [];
    if (label === undefined || body === undefined) return [];
    const lines = body.replace(/\s+/g, "").match(/.{1,64}/g) ?? [];
    const encrypted = label.startsWith("ENCRYPTED") || body.includes(",ENCRYPTED");
    return { label, encrypted, pem: `-----BEGIN ${label}-----\n${lines.join("\n")}\n-----END ${label}-----\n` };
  });
}

/** Throws if one of them is damaged or cut short. */
export function certificatesIn(text: string): X509Certificate[] {
  const blocks = pemBlocks(text).filter((block) => block.label === "CERTIFICATE");
  if (blocks.length < text.split("-----BEGIN CERTIFICATE-----").length - 1)
    throw new Error("a certificate is cut short");
  const certificates = blocks.map((block) => new X509Certificate(block.pem));
  for (const certificate of certificates) {
    // OpenSSL decodes these only when they are asked for. Damaged names throw.
    void certificate.subjectAltName;
    if (Number.isNaN(certificate.validFromDate.getTime() + certificate.validToDate.getTime()))
      throw new Error("a certificate's dates are damaged");
  }
  return certificates;
}

/** The CA certificates in the Secret that a `caSecret` field names. */
export function trustedRoots(field: string, name: ObjectName, view: View): X509Certificate[] | Fault {
  const secret = view.get(SECRETS, keyOf(name));
  if (!secret) return awaiting("SecretNotFound", `${field}: Secret "${name.name}" does not exist`);
  const roots = rootsIn(secret);
  if (roots.length > 0) return roots;
  return stalled("InvalidCA", `${field}: Secret "${name.name}" needs PEM certificates under the key ca.crt`);
}

const rootsIn = memoize((secret: Secret): X509Certificate[] => {
  try {
    return certificatesIn(secretText(secret, "ca.crt") || secretText(secret, "tls.crt") || "");
  } catch {
    return [];
  }
});
