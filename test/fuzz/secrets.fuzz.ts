import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { expect } from "vitest";
import { z } from "zod";
import { breakGlassIn } from "../../src/api/break-glass.ts";
import { SECRETS, secretData } from "../../src/api/core.ts";
import { parseOperatorConfig } from "../../src/api/settings/operator.ts";
import { routingSettingsOf } from "../../src/api/settings/routing.ts";
import { isFault } from "../../src/api/status.ts";
import { moved, parseContents } from "../../src/cli/backup/contents.ts";
import { seal, unseal } from "../../src/cli/backup/envelope.ts";
import { accountIn } from "../../src/features/portal/auth/account.ts";
import { Tokens } from "../../src/features/portal/auth/tokens.ts";
import { totpStep } from "../../src/features/portal/auth/totp.ts";
import { storedBans } from "../../src/features/security/crowdsec/stored-bans.ts";
import { gapsIn } from "../../src/features/uptime/gaps.ts";
import { mailSettings } from "../../src/platform/net/mail.ts";
import { parseHtpasswd } from "../../src/platform/pki/htpasswd.ts";
import { parseKeyPair } from "../../src/platform/pki/key-pair.ts";
import { isUsableHash } from "../../src/platform/pki/password-hash.ts";
import { pemBlocks } from "../../src/platform/pki/pem.ts";
import { Store } from "../../src/platform/store/store.ts";
import { parseJson } from "../../src/runtime/json.ts";
import { testAuthority } from "../harness/pki.ts";
import { fuzz } from "./fuzz.ts";
import { bytesLike, DEEP, jsonLike, textLike } from "./inputs.ts";

const BCRYPT = "$2a$04$Zkx19XLiW6VYouLHR5NmfOFU0z2GTNmpkT/5qqR7hx4IjWJPDhjvG";
const { "tls.crt": certificate, "tls.key": key } = await (await testAuthority()).issue(["a.test", "*.a.test"]);

function storeWith(name, data) {
  const store = new Store();
  store.put(SECRETS, { metadata: { namespace: "own", name }, data });
  return store;
}

const documentLike = (sample) => fc.oneof(jsonLike(sample), textLike(JSON.stringify(sample)));

fuzz("PEM blocks read back", textLike(certificate + key, certificate.replaceAll("\n", "\\n")), (text) => {
  for (const { pem, label } of pemBlocks(text))
    expect(pemBlocks(pem).every((block) => block.label === label)).toBe(true);
});

const der = (pem) => Buffer.from(pem.replace(/-----.*-----/g, ""), "base64");
const armoured = (label) => (bytes) =>
  `-----BEGIN ${label}-----\n${bytes.toString("base64")}\n-----END ${label}-----\n`;
const damaged = (part, byte) => {
  const text = der(certificate)
    .toString("latin1")
    .replace(part, (found) => byte + found.slice(1));
  return armoured("CERTIFICATE")(Buffer.from(text, "latin1")) + key;
};

fuzz(
  "a key pair is a fault, or has dates and reads back",
  fc.oneof(
    textLike(certificate + key),
    bytesLike(der(certificate))
      .map(armoured("CERTIFICATE"))
      .map((pem) => pem + key),
    bytesLike(der(key))
      .map(armoured("PRIVATE KEY"))
      .map((pem) => certificate + pem),
  ),
  (bundle) => {
    const pair = parseKeyPair(bundle, "");
    if (isFault(pair)) return;
    expect(pair.notBefore + pair.notAfter).not.toBeNaN();
    expect(parseKeyPair(pair.chain, pair.key.reveal()).serial).toBe(pair.serial);
  },
  { cost: 2, pinned: [damaged(/\d{12}Z/, "\0"), damaged(/\x82.a\.test/, "\x87")] },
);

fuzz(
  "an htpasswd file is refused unquoted, or reads back",
  textLike(`# staff\nada:${BCRYPT}\r\nbo:{SHA}${"A".repeat(27)}=\n`),
  (text) => {
    const parsed = parseHtpasswd(text);
    if (typeof parsed === "string") return expect(parsed).not.toContain("Zkx19");
    const lines = Object.entries(parsed.users).map(([user, hash]) => `${user}:${hash.reveal()}`);
    expect(Object.keys(parseHtpasswd(lines.join("\n")).users)).toEqual(Object.keys(parsed.users));
  },
);

fuzz(
  "a password hash",
  textLike(BCRYPT, `$argon2id$v=19$m=19456,t=2,p=1$${"a".repeat(22)}$${"b".repeat(43)}`),
  isUsableHash,
);

fuzz("a one-time code", textLike("123 456"), (code) => totpStep("JBSWY3DPEHPK3PXP", code, 0, 0));

const tokens = new Tokens(storeWith("keys", secretData({ 1: "k".repeat(43) })), "own/keys");
const cookie = await tokens.sign("portal", Date.UTC(2200, 0), () => ({ sub: "ada" }));

fuzz("a login cookie is refused, or says what was signed", textLike(cookie), async (text) => {
  expect((await tokens.read("portal", text, z.object({ sub: z.string() })))?.claims.sub ?? "ada").toBe("ada");
});

fuzz(
  "a stored account",
  documentLike({ ...accountIn(undefined), passwordHash: BCRYPT }),
  (account) => accountIn({ metadata: { name: "ada" }, data: secretData({ account }) }),
  {
    refusal: /^the Secret ada is damaged/,
    pinned: ["{", "[]"],
  },
);

fuzz(
  "a stored break-glass is none, or has an end",
  documentLike({ id: "1", until: "2030-01-01T00:00:00Z", hosts: ["a/b"], actor: "", reason: "" }),
  (suspension) => {
    expect(Date.parse(breakGlassIn({ data: secretData({ suspension }) })?.until ?? "2000")).not.toBeNaN();
  },
);

fuzz(
  "stored gaps",
  documentLike([
    [1, 2],
    [3, 4],
  ]),
  (gaps) => gapsIn(storeWith("uptime", secretData({ gaps })), "own/uptime"),
);

const BANS = "192.0.2.1 99\n2001:db8::/32 99";

fuzz(
  "stored bans",
  fc.oneof(
    bytesLike(gzipSync(BANS)),
    textLike(BANS).map((text) => gzipSync(text)),
  ),
  (bytes) => storedBans(storeWith("bans-0", { "bans.gz": bytes.toString("base64") }), "own/bans", 0),
);

fuzz(
  "a mail server's settings",
  fc.record({
    host: textLike("a.test"),
    port: textLike("465"),
    tls: fc.constantFrom("", "none", "x"),
    from: textLike("a@a.test"),
  }),
  mailSettings,
  { refusal: /^(host|port|tls|from) (is missing|must be)/ },
);

const CONFIG = {
  name: "charon",
  proxy: { selector: "a=b", httpPort: 80, httpsPort: 443 },
  certificates: { issuers: { ca: { directory: "https://ca.test/", limits: { orders: { count: 1, per: "3h" } } } } },
  outbound: { deny: ["192.0.2.0/24"] },
  crowdsec: { url: "http://a.test", keySecret: "key", interval: "10s" },
  portal: { domain: "a.test", oidc: { issuer: "https://id.test", clientId: "a", secret: "b" } },
};

fuzz(
  "the operator's config",
  jsonLike(CONFIG),
  (json) => routingSettingsOf(parseOperatorConfig(JSON.parse(json), "file"), "own"),
  {
    refusal: /^file: config/,
  },
);

const metadata = { namespace: "own", name: "charon-a" };
const BACKUP = {
  createdAt: "2030-01-01T00:00:00Z",
  install: { namespace: "own", name: "charon" },
  namespaces: [{ metadata: { name: "own" } }],
  keys: [{ metadata, data: { a: "YQ==" } }],
  secrets: [{ metadata, owner: { kind: "Certificate", name: "a" } }],
  resources: [{ kind: "ProxyHost", metadata, spec: { accessLists: ["own/staff"], sharedWith: ["own"] } }],
};
const sealed = await seal(BACKUP, "passphrase");

fuzz(
  "a backup file is refused, or gives what was sealed",
  bytesLike(sealed),
  async (bytes) => expect(await unseal(bytes, "passphrase")).toEqual(BACKUP),
  {
    refusal: /^the (file|backup|passphrase) /,
    cost: 50,
  },
);

fuzz(
  "a backup's contents",
  jsonLike(BACKUP),
  (json) => moved(parseContents(parseJson(json)), { namespace: "new", name: "c" }),
  {
    refusal: /^backup/,
    pinned: [JSON.stringify(BACKUP).replace('["own"]', DEEP)],
  },
);
