import { createPrivateKey, type KeyObject, type X509Certificate } from "node:crypto";
import { type Secret, secretText } from "../../api/core.ts";
import { canonicalDomains } from "../../api/domain.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import { memoize } from "../../runtime/memoize.ts";
import { certificatesIn, pemBlocks } from "./pem.ts";
import { Sensitive } from "./sensitive.ts";

/** A certificate with its chain and key, checked and in the one form that the proxy is given. */
export interface KeyPair {
  chain: string;
  key: Sensitive;
  names: string[];
  issuer: string;
  serial: string;
  notBefore: number;
  notAfter: number;
  /** As `spec.keyType` spells it, such as ECDSA256. */
  keyType: string;
}

/** Parsing costs most of a millisecond, and every host under a wildcard asks. */
export const keyPairIn = memoize((secret: Secret): KeyPair | Fault => {
  const read = (key: string): string => secretText(secret, key) ?? "";
  return parseKeyPair(read("tls.crt"), read("tls.key"), read("ca.crt"));
});

/** The two may be one bundle, in any order. `issuers` may supply intermediates that the certificate's file lacks. */
export function parseKeyPair(certificate: string, privateKey: string, issuers = ""): KeyPair | Fault {
  const pool = readCertificates(`${certificate}\n${privateKey}`);
  if (isFault(pool)) return pool;
  const key = readKey(`${privateKey}\n${certificate}`);
  if (isFault(key)) return key;
  // Of an old and a renewed certificate for the same key, the renewed one is meant.
  const [leaf] = pool.filter((candidate) => candidate.checkPrivateKey(key)).sort(lastToExpire);
  if (!leaf) return stalled("KeyMismatch", "tls.key is not the key of any certificate in tls.crt");
  const extra = readCertificates(issuers);
  return {
    chain: chainOf(leaf, isFault(extra) ? pool : [...pool, ...extra]).join(""),
    key: new Sensitive(key.export({ type: "pkcs8", format: "pem" }).toString()),
    names: canonicalDomains(
      [...(leaf.subjectAltName ?? "").matchAll(/(?:^|, )DNS:([^,"]+)/g)].map(([, name = ""]) => name),
    ),
    issuer: issuerName(leaf),
    serial: leaf.serialNumber,
    notBefore: leaf.validFromDate.getTime(),
    notAfter: leaf.validToDate.getTime(),
    keyType: keyTypeOf(key),
  };
}

function readCertificates(text: string): X509Certificate[] | Fault {
  try {
    const found = certificatesIn(text);
    return found.length > 0 ? found : stalled("InvalidCertificate", "tls.crt holds no PEM certificate");
  } catch {
    return stalled("InvalidCertificate", "a certificate in tls.crt is damaged or cut short; copy it again");
  }
}

function readKey(text: string): KeyObject | Fault {
  const block = pemBlocks(text).find(({ label }) => label.endsWith("PRIVATE KEY"));
  if (!block) return stalled("InvalidKey", "tls.key holds no PEM private key");
  if (block.encrypted) {
    return stalled("KeyEncrypted", "tls.key has a passphrase; remove it with `openssl pkey -in tls.key`");
  }
  try {
    return createPrivateKey(block.pem);
  } catch {
    return stalled("InvalidKey", "the key in tls.key is damaged; copy it again");
  }
}

/** Leaf first, then each issuer in turn. A root is left out, since clients must have it already. */
function chainOf(leaf: X509Certificate, pool: X509Certificate[]): string[] {
  const intermediates = pool.filter((candidate) => candidate.subject !== candidate.issuer).sort(lastToExpire);
  const chain = [leaf];
  for (const link of chain) {
    const next = intermediates.find((candidate) => !chain.includes(candidate) && link.checkIssued(candidate));
    if (next) chain.push(next);
  }
  return chain.map(String);
}

function lastToExpire(a: X509Certificate, b: X509Certificate): number {
  return b.validToDate.getTime() - a.validToDate.getTime();
}

function issuerName(leaf: X509Certificate): string {
  const part = (name: string): string => new RegExp(`^${name}=(.*)$`, "m").exec(leaf.issuer ?? "")?.[1] ?? "";
  const [organisation, common] = [part("O"), part("CN")];
  return (common.includes(organisation) ? common : `${organisation} ${common}`).replace(/\\(.)/g, "$1").trim();
}

function keyTypeOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string {
  if (type === "ec") return `ECDSA${/\d{3}/.exec(details?.namedCurve ?? "")?.[0]}`;
  return `${type?.toUpperCase()}${details?.modulusLength ?? ""}`;
}
