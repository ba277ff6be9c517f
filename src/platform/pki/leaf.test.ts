import { createPrivateKey, X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { currentAuthority, issueLeaf } from "./authority.ts";

const authority = await currentAuthority("Root", undefined, undefined);
const root = new X509Certificate(authority.certificate);

test.for(["ECDSA256", "ECDSA384", "RSA2048"])("OpenSSL accepts a leaf with an %s key as its CA's", async (keyType) => {
  const { certificate, key } = await issueLeaf(authority, { names: ["a.test", "*.b.test"], keyType });
  const leaf = new X509Certificate(certificate);
  expect(leaf.checkIssued(root) && leaf.verify(root.publicKey)).toBe(true);
  expect(leaf.checkPrivateKey(createPrivateKey(key))).toBe(true);
  expect(leaf).toMatchObject({
    ca: false,
    subject: "CN=a.test",
    subjectAltName: "DNS:a.test, DNS:*.b.test",
    keyUsage: ["1.3.6.1.5.5.7.3.1", "1.3.6.1.5.5.7.3.2"],
    serialNumber: expect.stringMatching(/^[0-7][0-9A-F]{33}$/),
  });
  expect(leaf.toString()).toBe(certificate);
});

test("a name that is too long for a common name is still an alternative name", async () => {
  const name = `${"a".repeat(63)}.test`;
  const { certificate } = await issueLeaf(authority, { names: [name], keyType: "ECDSA256" });
  expect(new X509Certificate(certificate)).toMatchObject({ subject: "CN=Charon", subjectAltName: `DNS:${name}` });
});
