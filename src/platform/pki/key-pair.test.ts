import { createPrivateKey } from "node:crypto";
import { inspect } from "node:util";
import { expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { Store } from "../store/store.ts";
import { viewOf } from "../store/view.ts";
import { authorityIn, currentAuthority, isSignedBy, issueLeaf } from "./authority.ts";
import { keyPairIn, parseKeyPair } from "./key-pair.ts";
import { ALGORITHMS, cryptoKeys, generateKey } from "./keys.ts";
import { x509 } from "./x509.ts";

const root = await currentAuthority("Root", undefined, undefined);
const middleKey = await generateKey("ECDSA256");
const middle = await x509.X509CertificateGenerator.create({
  subject: "O=Example\\, Inc., CN=Middle",
  issuer: new x509.X509Certificate(root.certificate).subjectName,
  publicKey: cryptoKeys(middleKey, "ECDSA256").publicKey,
  signingKey: cryptoKeys(root.key, "ECDSA256").privateKey,
  signingAlgorithm: ALGORITHMS.ECDSA256,
  extensions: [new x509.BasicConstraintsExtension(true)],
}).then((certificate) => ({ certificate: `${certificate}\n`, key: middleKey }));
const leaf = await issueLeaf(middle, { names: ["a.test", "*.a.test"], keyType: "ECDSA256" });
const chain = leaf.certificate + middle.certificate;

function read(values) {
  const data = Object.entries(values).map(([key, value]) => [key, Buffer.from(value).toString("base64")]);
  return keyPairIn({ metadata: { name: "tls" }, data: Object.fromEntries(data) });
}
const both = (save) => ({ "tls.crt": save(chain), "tls.key": save(leaf.key) });
const exported = (key, type, more) => createPrivateKey(key).export({ type, format: "pem", ...more });

test.each([
  ["as issued", both(String)],
  ["with CRLF and a byte-order mark", both((text) => `\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["in UTF-16", both((text) => Buffer.from(`\ufeff${text}`, "utf16le"))],
  ["in big-endian UTF-16", both((text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16())],
  ["indented, with text around it", both((text) => `Bag Attributes\n${text.replace(/^/gm, "    ")}\nregards`)],
  ["on one line", both((text) => text.replaceAll("\n", " "))],
  ["out of a JSON string", both(JSON.stringify)],
  ["with no newline between blocks", both((text) => text.replaceAll("-----\n-----", "----------").trim())],
  ["root first", { "tls.crt": root.certificate + middle.certificate + leaf.certificate, "tls.key": leaf.key }],
  ["as one bundle", { "tls.crt": leaf.key + chain + chain }],
  [
    "with the intermediate in ca.crt",
    { "tls.crt": leaf.certificate, "tls.key": leaf.key, "ca.crt": middle.certificate },
  ],
  [
    "with a SEC1 key",
    {
      "tls.crt": chain,
      "tls.key": `-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n${exported(leaf.key, "sec1")}`,
    },
  ],
])("reads PEM %s", (_, values) => {
  const pair = read(values);
  expect(pair).toMatchObject({
    chain,
    names: ["a.test", "*.a.test"],
    issuer: "Example, Inc. Middle",
    keyType: "ECDSA256",
  });
  expect(pair.key.reveal()).toBe(leaf.key);
});

test("reads a PKCS#1 key", async () => {
  const values = await (await testAuthority()).issue(["a.test"], { keyType: "RSA2048" });
  expect(read({ ...values, "tls.key": exported(values["tls.key"], "pkcs1") }).keyType).toBe("RSA2048");
});

const locked = { cipher: "aes-256-cbc", passphrase: "open sesame" };

test.each([
  ["KeyEncrypted", chain, exported(leaf.key, "pkcs8", locked)],
  ["KeyEncrypted", chain, exported(leaf.key, "sec1", locked)],
  ["KeyMismatch", chain, root.key],
  ["InvalidKey", chain, ""],
  ["InvalidKey", chain, leaf.key.replace(/\n.{20}/, "\n")],
  ["InvalidCertificate", "hello", leaf.key],
  ["InvalidCertificate", chain.slice(0, -100), leaf.key],
])("says %s", (reason, certificate, key) => {
  expect(parseKeyPair(certificate, key)).toMatchObject({ reason, stalled: true });
});

test("a key pair does not show its key", () => {
  const pair = read(both(String));
  expect(`${JSON.stringify(pair)} ${inspect(pair)} ${pair.key}`).not.toContain("PRIVATE");
});

test("an ageing CA is signed again, and still vouches for what it issued", async () => {
  const before = authorityIn({ "ca.crt": middle.certificate, "ca.key": middle.key });
  expect(await currentAuthority("CA", before, viewOf(new Store(), Date.now))).toEqual(middle);
  const renewed = await currentAuthority(
    "CA",
    before,
    viewOf(new Store(), () => before.notAfter - 1),
  );
  expect(parseKeyPair(renewed.certificate, renewed.key).notAfter).toBeGreaterThan(before.notAfter);
  expect(isSignedBy(read(both(String)), renewed)).toBe(true);
});
