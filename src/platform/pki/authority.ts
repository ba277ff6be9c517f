import { randomBytes, X509Certificate } from "node:crypto";
import type { KeyType } from "../../api/certificate.ts";
import { isFault } from "../../api/status.ts";
import { DAY, MINUTE } from "../../api/units.ts";
import { memoize } from "../../runtime/memoize.ts";
import type { View } from "../store/view.ts";
import { type KeyPair, parseKeyPair } from "./key-pair.ts";
import { ALGORITHMS, cryptoKeys, generateKey } from "./keys.ts";
import { signerOf, signLeaf } from "./leaf.ts";
import { x509 } from "./x509.ts";

export interface Pem {
  certificate: string;
  key: string;
}

export interface LeafRequest {
  names: string[];
  keyType: KeyType;
  /** The private key, as PEM. By default one is generated. */
  key?: string;
  lifetimeMs?: number;
}

const CA_KEY: KeyType = "ECDSA256";
const CA_LIFETIME_MS = 3_650 * DAY;
const LEAF_LIFETIME_MS = 90 * DAY;
/** For clients whose clocks run behind. */
const BACKDATE_MS = 5 * MINUTE;

/** The instant at which a third of the lifetime is left. */
export function lastThird({ notBefore, notAfter }: Pick<KeyPair, "notBefore" | "notAfter">): number {
  return notAfter - (notAfter - notBefore) / 3;
}

/** The CA under `ca.crt` and `ca.key` of a Secret's values, if they hold one. */
export function authorityIn(values: Record<string, string> | undefined): KeyPair | undefined {
  const pair = parseKeyPair(values?.["ca.crt"] ?? "", values?.["ca.key"] ?? "");
  return isFault(pair) || pair.keyType !== CA_KEY ? undefined : pair;
}

/** The existing CA, or a new one. One near its expiry is signed again with its key and name, so clients still trust it. */
export async function currentAuthority(title: string, existing: KeyPair | undefined, view: View): Promise<Pem> {
  if (existing && !view.reached(lastThird(existing)))
    return { certificate: existing.chain, key: existing.key.reveal() };
  const key = existing?.key.reveal() ?? (await generateKey(CA_KEY));
  const keys = cryptoKeys(key, CA_KEY);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: existing
      ? new x509.X509Certificate(existing.chain).subjectName
      : `CN=${title} ${randomBytes(3).toString("hex")}`,
    ...validity(CA_LIFETIME_MS),
    keys,
    signingAlgorithm: ALGORITHMS[CA_KEY],
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return { certificate: `${certificate.toString("pem")}\n`, key };
}

/** Preparing a signer takes longer than signing. */
const signerFor = memoize(({ certificate, key }: Pem) => signerOf(certificate, key));

export async function issueLeaf(authority: Pem, request: LeafRequest): Promise<Pem> {
  const { names, keyType, lifetimeMs = LEAF_LIFETIME_MS } = request;
  const key = request.key ?? (await generateKey(keyType));
  return { certificate: signLeaf(await signerFor(authority), { names, key, ...validity(lifetimeMs) }), key };
}

export function isSignedBy(leaf: KeyPair, authority: Pem): boolean {
  return new X509Certificate(leaf.chain).verify(new X509Certificate(authority.certificate).publicKey);
}

function validity(lifetimeMs: number): { notBefore: Date; notAfter: Date } {
  return { notBefore: new Date(Date.now() - BACKDATE_MS), notAfter: new Date(Date.now() + lifetimeMs) };
}
