import type { KeyType } from "../../../api/certificate.ts";
import { ALGORITHMS, cryptoKeys } from "../../../platform/pki/keys.ts";
import { x509 } from "../../../platform/pki/x509.ts";

/** A certificate request as ACME wants it: DER in base64url. */
export async function signingRequest(names: string[], key: string, keyType: KeyType): Promise<string> {
  const commonName = names.find((name) => name.length <= 64);
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: commonName ? [{ CN: [commonName] }] : undefined,
    keys: cryptoKeys(key, keyType),
    signingAlgorithm: ALGORITHMS[keyType],
    extensions: [new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: "dns", value })))],
  });
  return Buffer.from(request.rawData).toString("base64url");
}
