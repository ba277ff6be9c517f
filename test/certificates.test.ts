import { X509Certificate } from "node:crypto";
import { describe, test } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS, secretData, secretText } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { RELEASE } from "../src/local/release.ts";
import { Tenant, useCharon } from "./harness/charon.ts";
import { testAuthority } from "./harness/pki.ts";

const charon = useCharon();
const own = await testAuthority();
const site = (...domains) => ({ domains, redirect: { to: "https://elsewhere.test" }, monitor: false });

/** The serial that a client who trusts both CAs is shown, or the error. */
function served(domain) {
  return charon.fetch(`https://${domain}/`, { ca: [charon.ca, own.ca] }).then(
    ({ certificate }) => certificate.serialNumber,
    (error) => error.code,
  );
}

describe.concurrent("certificates", () => {
  test("a host gets an automatic certificate for just the names that nothing covers", async ({ expect }) => {
    const t = await charon.tenant();
    await t.create(PROXY_HOSTS, "app", site(t.domain("a"), t.domain("deep.a")));
    await t.add(CERTIFICATES, "wildcard", { domains: [t.domain("*")], keyType: "RSA2048" });
    await t.ready(PROXY_HOSTS, "app");
    const automatic = await t.ready(CERTIFICATES, "app-auto");
    expect(automatic.spec.domains).toEqual([t.domain("deep.a")]);
    expect(automatic.status).toMatchObject({
      state: "Valid",
      source: "Issued",
      serial: await served(t.domain("deep.a")),
    });
    expect((await charon.fetch(`https://${t.domain("a")}/`)).certificate.bits).toBe(2048);
    expect(await charon.code(`https://${t.domain("unclaimed")}/`)).toBe(404);

    await t.edit(PROXY_HOSTS, "app", { domains: [t.domain("a")] });
    await expect.poll(() => t.get(CERTIFICATES, "app-auto")).toBeUndefined();
  });

  test("when only a custom Secret's data changes, the next handshake has the new serial", async ({ expect }) => {
    const t = await charon.tenant();
    await t.secret("mine", await own.issue([t.domain()]));
    await t.create(CERTIFICATES, "app", { domains: [t.domain()], customSecret: "mine", issuer: "none" });
    await t.add(PROXY_HOSTS, "app", site(t.domain()));
    const { status } = await t.ready(CERTIFICATES, "app");
    expect(status).toMatchObject({ source: "Custom", serial: await served(t.domain()) });
    expect(status.issuer).toMatch(/^Test CA/);

    await t.secret("mine", await own.issue([t.domain()]));
    await expect.poll(async () => (await t.status(CERTIFICATES, "app")).serial).not.toBe(status.serial);
    const { serial } = await t.status(CERTIFICATES, "app");
    await expect.poll(() => served(t.domain())).toBe(serial);
  });

  test("a trusted namespace's wildcard is served once it is shared", async ({ expect }) => {
    const [platform, t] = [new Tenant(charon, RELEASE.namespace), await charon.tenant()];
    const { status } = await platform.add(CERTIFICATES, "wildcard", { domains: [t.domain("*")] });
    await t.add(PROXY_HOSTS, "app", site(t.domain()));
    expect(await served(t.domain())).toBe((await t.ready(CERTIFICATES, "app-auto")).status.serial);

    await platform.edit(CERTIFICATES, "wildcard", { sharedWith: [t.name] });
    await expect.poll(() => served(t.domain())).toBe(status.serial);
    await expect.poll(() => t.get(CERTIFICATES, "app-auto")).toBeUndefined();
  });

  test("a namespace that is granted the name may issue and share a certificate for it", async ({ expect }) => {
    const t = await charon.tenant();
    const platform = await charon.tenant({ "charon.dev/allowed-domains": t.domain("*") });
    await t.add(PROXY_HOSTS, "app", site(t.domain()));
    const { status } = await platform.add(CERTIFICATES, "wildcard", { domains: [t.domain("*")], sharedWith: ["*"] });
    await expect.poll(() => served(t.domain())).toBe(status.serial);
  });

  test("an ordinary namespace's certificate replaces a host's own only once the host names it", async ({ expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    await a.add(PROXY_HOSTS, "app", site(a.domain()));
    const before = await served(a.domain());
    await b.secret("mine", await own.issue([a.domain()]));
    const spec = { domains: [a.domain()], customSecret: "mine", issuer: "none", sharedWith: ["*"] };
    await b.add(CERTIFICATES, "theirs", spec);
    const refused = { status: "False", reason: "NotTrusted", message: expect.stringContaining(a.domain()) };
    const { status } = await b.until(CERTIFICATES, "theirs", "Shared", refused);
    expect(await served(a.domain())).toBe(before);
    expect((await a.ready(CERTIFICATES, "app-auto")).status.serial).toBe(before);

    await a.edit(PROXY_HOSTS, "app", { tls: { certificate: `${b.name}/theirs` } });
    await a.ready(PROXY_HOSTS, "app");
    expect(await served(a.domain())).toBe(status.serial);
    await b.until(CERTIFICATES, "theirs", "Shared", { status: "True" });
  });

  test("a shared certificate that was there first does not keep a host from getting its own", async ({ expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    await b.add(CERTIFICATES, "first", { domains: [a.domain()], sharedWith: ["*"] });
    await a.add(PROXY_HOSTS, "app", site(a.domain()));
    expect(await served(a.domain())).toBe((await a.ready(CERTIFICATES, "app-auto")).status.serial);
  });

  test("a host says why the Certificate that it names cannot be served, and keeps its own", async ({ expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    await a.add(PROXY_HOSTS, "app", site(a.domain()));
    const before = await served(a.domain());
    const refusedFor = (reason) => a.until(PROXY_HOSTS, "app", "CertificateReady", { status: "False", reason });
    await a.edit(PROXY_HOSTS, "app", { tls: { certificate: `${b.name}/named` } });
    await refusedFor("CertificateNotFound");
    await b.create(CERTIFICATES, "named", { domains: [b.domain()] });
    await refusedFor("NotShared");
    await b.edit(CERTIFICATES, "named", { sharedWith: [a.name] });
    await refusedFor("NameNotCovered");
    expect(await served(a.domain())).toBe(before);

    // Naming it also lets it be issued for the host's name.
    await b.edit(CERTIFICATES, "named", { domains: [a.domain()] });
    const { status } = await b.ready(CERTIFICATES, "named");
    await expect.poll(() => served(a.domain())).toBe(status.serial);
  });

  test.for([
    ["the same name", "app", "app"],
    ["a wildcard over another's name", "app", "*"],
    ["a name under another's wildcard", "*", "app"],
  ])("the internal CA refuses %s until the other namespace gives it up", async ([, hosted, asked], { expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    await a.add(PROXY_HOSTS, "app", site(a.domain(hosted)));
    await b.create(CERTIFICATES, "app", { domains: [a.domain(asked)] });
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    expect(await b.get(SECRETS, "app-tls")).toBeUndefined();
    await a.delete(PROXY_HOSTS, "app");
    await b.ready(CERTIFICATES, "app");
  });

  test("names that were issued before are renewed, and one that is added is left out", async ({ expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    const names = async () => {
      const secret = await b.get(SECRETS, "app-tls");
      return secret && new X509Certificate(secretText(secret, "tls.crt")).subjectAltName;
    };
    await b.add(CERTIFICATES, "app", { domains: [a.domain("old")] });
    await a.add(PROXY_HOSTS, "app", site(a.domain("old"), a.domain("new")));

    // The receipt outlives the Certificate.
    await b.delete(CERTIFICATES, "app");
    await b.add(CERTIFICATES, "app", { domains: [a.domain("old")], keyType: "ECDSA384" });
    await b.until(CERTIFICATES, "app", "Issued", { status: "True" });
    // The status outlives the Secret.
    await b.delete(SECRETS, "app-tls");
    await expect.poll(names).toBe(`DNS:${a.domain("old")}`);

    await b.edit(CERTIFICATES, "app", { domains: [a.domain("old"), a.domain("new"), b.domain()] });
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    await expect.poll(names).toBe(`DNS:${a.domain("old")}, DNS:${b.domain()}`);
  });

  test("a planted Secret does not count as an earlier issuance", async ({ expect }) => {
    const [a, b] = [await charon.tenant(), await charon.tenant()];
    await a.add(PROXY_HOSTS, "app", site(a.domain()));
    await a.ready(CERTIFICATES, "app-auto");
    const { labels, annotations } = (await a.get(SECRETS, "app-auto-tls")).metadata;
    const data = secretData(await own.issue([a.domain()]));
    await b.client.create(SECRETS, { metadata: { namespace: b.name, name: "app-tls", labels, annotations }, data });
    await b.create(CERTIFICATES, "app", { domains: [a.domain()] });
    await b.until(CERTIFICATES, "app", "Issued", { reason: "DomainConflict" });
    await b.edit(CERTIFICATES, "app", { keyType: "ECDSA384" });
    await b.until(CERTIFICATES, "app", "Issued", { reason: "DomainConflict" });
    expect((await b.get(SECRETS, "app-tls")).data).toEqual(data);
  });

  test("a Secret of the user's is never overwritten", async ({ expect }) => {
    const t = await charon.tenant();
    const values = await own.issue([t.domain()]);
    await t.secret("app-tls", values);
    await t.create(CERTIFICATES, "app", { domains: [t.domain()] });
    await t.until(CERTIFICATES, "app", "Stalled", { reason: "SecretInUse" });

    await t.edit(CERTIFICATES, "app", { customSecret: "app-tls" });
    const { status } = await t.until(CERTIFICATES, "app", "Issued", { status: "True" });
    expect(status).toMatchObject({ source: "Custom", secretName: "app-issued-tls" });
    expect(secretText(await t.get(SECRETS, "app-tls"), "tls.key")).toBe(values["tls.key"]);
  });

  test("an issued certificate is made again when its Secret goes or its names change", async ({ expect }) => {
    const t = await charon.tenant();
    const { status } = await t.add(CERTIFICATES, "app", { domains: [t.domain()] });
    await t.delete(SECRETS, "app-tls");
    await expect
      .poll(async () => (await t.status(CERTIFICATES, "app")).serial ?? status.serial)
      .not.toBe(status.serial);
    await t.edit(CERTIFICATES, "app", { domains: [t.domain(), t.domain("more")] });
    await expect.poll(() => charon.code(`https://${t.domain("more")}/`)).toBe(404);
  });

  test("a namespace gets no certificate for a name that it may not claim", async ({ expect }) => {
    const t = await charon.tenant({ "charon.dev/allowed-domains": "*.mine.test" });
    await t.create(CERTIFICATES, "app", { domains: ["bank.test"] });
    await t.until(CERTIFICATES, "app", "Stalled", { reason: "DomainNotAllowed" });
    expect(await t.get(SECRETS, "app-tls")).toBeUndefined();
  });
});
