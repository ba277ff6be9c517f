import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign } from "node:crypto";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import * as asn1 from "@peculiar/asn1-x509";
import { cryptoKeys } from "./keys.ts";
import { x509 } from "./x509.ts";

/** What all of one CA's leaves have in common. */
interface Signer {
  issuer: asn1.Name;
  key: KeyObject;
  extensions: asn1.Extension[];
}

interface Leaf {
  names: string[];
  /** The private key, as PEM. */
  key: string;
  notBefore: Date;
  notAfter: Date;
}

const COMMON_NAME = "2.5.4.3";
const ECDSA_WITH_SHA256 = new asn1.AlgorithmIdentifier({ algorithm: "1.2.840.10045.4.3.2" });

/** Prepares a CA, given as PEM, whose key is on the curve P-256. */
export async function signerOf(certificate: string, key: string): Promise<Signer> {
  const extensions = [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
    await x509.AuthorityKeyIdentifierExtension.create(cryptoKeys(key, "ECDSA256").publicKey),
  ];
  return {
    issuer: AsnConvert.parse(new x509.X509Certificate(certificate).subjectName.toArrayBuffer(), asn1.Name),
    key: createPrivateKey(key),
    extensions: extensions.map(({ rawData }) => AsnConvert.parse(rawData, asn1.Extension)),
  };
}

/**
 * The certificate, as PEM. It is put together from the library's ASN.1 types, because the library's own generator
 * parses every part and the result again, which was a fifth of the leader's work for a new host.
 */
export function signLeaf(signer: Signer, { names, key, notBefore, notAfter }: Leaf): string {
  const publicKey = createPublicKey(key).export({ type: "spki", format: "der" });
  const tbsCertificate = new asn1.TBSCertificate({
    version: asn1.Version.v3,
    serialNumber: serialNumber(),
    signature: ECDSA_WITH_SHA256,
    issuer: signer.issuer,
    validity: new asn1.Validity({ notBefore, notAfter }),
    subject: subjectOf(names),
    subjectPublicKeyInfo: AsnConvert.parse(publicKey, asn1.SubjectPublicKeyInfo),
    extensions: new asn1.Extensions([alternativeNames(names), ...signer.extensions]),
  });
  const signature = sign("sha256", new Uint8Array(AsnConvert.serialize(tbsCertificate)), signer.key);
  const certificate = new asn1.Certificate({
    tbsCertificate,
    signatureAlgorithm: ECDSA_WITH_SHA256,
    signatureValue: new Uint8Array(signature).buffer,
  });
  return `${x509.PemConverter.encode(AsnConvert.serialize(certificate), "CERTIFICATE")}\n`;
}

/** The first byte makes the number positive, and leaves DER no leading zero to forbid. */
function serialNumber(): ArrayBuffer {
  return Uint8Array.of(1, ...randomBytes(16)).buffer;
}

function subjectOf(names: string[]): asn1.Name {
  // A common name holds 64 characters at most, and clients ignore it.
  const value = new asn1.AttributeValue({ utf8String: names.find((name) => name.length <= 64) ?? "Charon" });
  const commonName = new asn1.AttributeTypeAndValue({ type: COMMON_NAME, value });
  return new asn1.Name([new asn1.RelativeDistinguishedName([commonName])]);
}

function alternativeNames(names: string[]): asn1.Extension {
  const value = new asn1.SubjectAlternativeName(names.map((dNSName) => new asn1.GeneralName({ dNSName })));
  return new asn1.Extension({
    extnID: asn1.id_ce_subjectAltName,
    extnValue: new OctetString(AsnConvert.serialize(value)),
  });
}
