import { TOTP } from "otpauth";
import { beforeAll, describe, expect, test } from "vitest";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { SECRETS, secretText } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { changeAccount } from "../src/features/portal/auth/account.ts";
import { PORTAL_DOMAIN, PROXY_PORTS, RELEASE } from "../src/local/release.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { startIdentityProvider } from "./harness/identity-provider.ts";
import { steadyLeader } from "./harness/pods.ts";
import { untilGuardsKnown, untilOperatorsAnswer, untilUserKnown } from "./harness/replicas.ts";
import { addUser, clusterWide, portalUrl, system, Visitor } from "./harness/sign-in.ts";
import { startSmtp } from "./harness/smtp.ts";

const CHOSEN = "a password of my own";
const people = {
  olga: { email: "Olga@Example.com", email_verified: true, inIdToken: true },
  "olga-by-userinfo": { email: "olga@example.com", email_verified: true },
  unverified: { email: "olga@example.com", email_verified: false, inIdToken: true },
  unsaid: { email: "olga@example.com" },
  stranger: { email: "stranger@example.com", email_verified: true },
};

let idp, smtp, portal;
const charon = useCharon({
  async values() {
    const redirectUri = `https://${PORTAL_DOMAIN}:${PROXY_PORTS.https}/login/oidc/callback`;
    idp = await startIdentityProvider({ redirectUri, people });
    smtp = await startSmtp({ password: "mail", refuse: (address) => address.startsWith("bounce") && 550 });
    charon.cleanups.push(idp.stop, smtp.stop);
    const oidc = { name: "Example ID", issuer: idp.issuer, clientId: idp.client.client_id, secret: "oidc" };
    return { trustedRoots: `${idp.ca}\n${smtp.ca}`, portal: { oidc, smtpSecret: "smtp" } };
  },
});

beforeAll(async () => {
  await system(charon).secret("oidc", { clientSecret: idp.client.client_secret });
  await system(charon).secret("smtp", smtp.secret);
  portal = await portalUrl(charon);
});

const userCommand = (...args) => cli(charon, ["user", ...args]);
const isSignedIn = async (visitor) => (await visitor.fetch(`${portal}/account`)).status === 200;
const fieldIn = ({ body }, name) => new RegExp(`name="${name}" value="([^"]+)"`).exec(body)?.[1];
const apiStatus = (key) => charon.code(`${portal}/api/v1/hosts`, { headers: { authorization: `Bearer ${key}` } });
const accountText = async (name) => secretText(await system(charon).get(SECRETS, `charon-user-${name}`), "account");

async function signedIn(user) {
  const visitor = new Visitor(charon);
  await visitor.signIn(`${portal}/account`, user);
  return visitor;
}

const canSignIn = async (user) => isSignedIn(await signedIn(user));

async function auditedFor(email) {
  const records = JSON.parse(secretText(await system(charon).get(SECRETS, "charon-audit"), "records") ?? "[]");
  return records.filter(({ actor, detail }) => actor === email || detail.includes(email)).map(({ action }) => action);
}

describe.concurrent("OIDC", () => {
  beforeAll(async () => {
    await clusterWide(charon).add(CHARON_USERS, "olga", { email: "olga@example.com", access: { default: "Allow" } });
    await untilUserKnown(charon, "olga");
    // An operator sends nobody to the provider until it has the client's Secret.
    await untilOperatorsAnswer(charon, `${portal}/login/oidc`, 303);
  });

  /** Goes from `url` by the sign-in button to the provider, and returns the callback's URL. */
  async function callbackFor(visitor, person, url = `${portal}/account`) {
    const [, link] = /href="([^"]+)">Sign in with Example ID/.exec((await visitor.open(url)).body);
    const headers = person ? { as: person } : {};
    const atProvider = new Visitor(charon, { address: "127.0.0.1", port: idp.port, ca: idp.ca, headers });
    let next = (await visitor.fetch(portal + link.replaceAll("&amp;", "&"))).headers.location;
    while (next.startsWith(idp.issuer)) next = new URL((await atProvider.fetch(next)).headers.location, next).href;
    return next;
  }

  test.each(["olga", "olga-by-userinfo"])("a verified email signs in: %s", async (person) => {
    const visitor = new Visitor(charon);
    const page = await visitor.open(await callbackFor(visitor, person));
    expect(page).toMatchObject({ status: 200, url: `${portal}/account` });
    expect(page.body).toContain("olga@example.com");
  });

  test.each([
    ["unverified", "has not verified"],
    ["unsaid", "has not verified"],
    ["stranger", "has no access"],
    [undefined, "did not sign you in"],
  ])("%s is refused, and told why", async (person, text) => {
    const visitor = new Visitor(charon);
    const page = await visitor.open(await callbackFor(visitor, person));
    expect([page.status, await isSignedIn(visitor)]).toEqual([403, false]);
    expect(page.body).toContain(text);
  });

  test("only the browser that set out can finish, and only once", async () => {
    const [visitor, other] = [new Visitor(charon), new Visitor(charon)];
    const callback = await callbackFor(visitor, "olga");
    await callbackFor(other, "stranger");
    expect((await other.open(callback)).status).toBe(400);
    expect((await visitor.open(callback)).status).toBe(200);
    expect((await visitor.open(callback)).status).toBe(400);
  });

  test("it ends at the host's URL that was asked for", async () => {
    const t = await charon.tenant();
    await t.upstream();
    const spec = { domains: [t.domain()], upstream: { service: "app" }, login: true, monitor: false };
    const url = `${(await t.add(PROXY_HOSTS, "app", spec)).status.url}/page?a=1&b=2`;
    await untilGuardsKnown(charon, url);
    const visitor = new Visitor(charon);
    const page = await visitor.open(await callbackFor(visitor, "olga", url));
    expect(page).toMatchObject({ status: 200, url });
    expect(page.json().headers["x-forwarded-user"]).toBe("olga@example.com");
  });
});

describe.concurrent("invitations", () => {
  async function invite(name) {
    await clusterWide(charon).add(CHARON_USERS, name, { email: `${name}@example.com` });
    const result = await userCommand("invite", name);
    const [link] = result.stdout.split("\n");
    await untilOperatorsAnswer(charon, link, 200);
    return { ...result, link, token: new URL(link).searchParams.get("token") };
  }
  const accept = (token, password = CHOSEN) => new Visitor(charon).submit(`${portal}/invite`, { token, password });

  test("the link is mailed, is not stored, and works once", async ({ expect }) => {
    const { code, stdout, link, token } = await invite("ivy");
    expect([code, stdout]).toEqual([0, expect.stringContaining("Mailed to ivy@example.com")]);
    const mails = smtp.mails.filter(({ recipients }) => recipients.includes("ivy@example.com"));
    expect(mails).toMatchObject([{ secure: true, text: expect.stringContaining(link) }]);
    const secrets = await charon.cluster.client.list(SECRETS, { namespace: RELEASE.namespace });
    expect(secrets.flatMap(({ data = {} }) => Object.values(data).map(atob)).join()).not.toContain(token);

    expect(await charon.code(link)).toBe(200);
    await accept(token);
    expect((await accept(token, "another password")).status).toBe(410);
    expect(await canSignIn({ email: "ivy@example.com", password: CHOSEN })).toBe(true);
    await expect.poll(() => auditedFor("ivy@example.com")).toEqual(expect.arrayContaining(["invite", "password-set"]));
  });

  test("a link lasts 48 hours", async ({ expect }) => {
    const { link, token } = await invite("late");
    const user = await clusterWide(charon).get(CHARON_USERS, "late");
    const age = (hours) =>
      changeAccount(charon.cluster.client, RELEASE.namespace, user, (account) => {
        account.invite.expiresAt -= hours * 3_600_000;
      });
    await age(47.9);
    expect(await charon.code(link)).toBe(200);
    await age(0.1);
    await expect.poll(() => charon.code(link)).toBe(410);
    expect((await accept(token)).status).toBe(410);
  });

  test("a refused mail is reported, and the link still works", async () => {
    const { code, stdout, link } = await invite("bounce");
    expect([code, await charon.code(link)]).toEqual([1, 200]);
    expect(stdout).toMatch(/not mailed: .*550/);
  });
});

describe.concurrent("the account page", () => {
  /** Turns TOTP on. `code(1)` is the next one that counts. */
  async function withTotp(name) {
    const user = await addUser(charon, name, { role: "Passthrough" });
    const visitor = await signedIn(user);
    const page = await visitor.open(`${portal}/account/totp`);
    const totp = new TOTP({ secret: /<code>([A-Z2-7 ]+)</.exec(page.body)[1].replaceAll(" ", "") });
    const start = Date.now();
    const code = (steps) => totp.generate({ timestamp: start + steps * 30_000 });
    const confirm = (code) => visitor.submit(`${portal}/account/totp`, { pending: fieldIn(page, "pending"), code });
    expect([(await confirm(code(-9))).status, (await confirm(code(0))).status]).toEqual([400, 200]);
    await untilUserKnown(charon, name);
    return { user, visitor, code };
  }

  async function passesWith(user, ...codes) {
    const visitor = new Visitor(charon);
    const pending = fieldIn(await visitor.signIn(`${portal}/account`, user), "pending");
    expect([typeof pending, await isSignedIn(visitor)]).toEqual(["string", false]);
    for (const code of codes) await visitor.submit(`${portal}/login/code`, { pending, code });
    return isSignedIn(visitor);
  }

  test("a TOTP code works once", async () => {
    const { user, code } = await withTotp("tom");
    expect(await passesWith(user, code(0))).toBe(false);
    expect(await passesWith(user, code(1))).toBe(true);
    expect(await passesWith(user, code(1))).toBe(false);
  });

  test("five wrong codes lock out the right one", async ({ expect }) => {
    const { user, code } = await withTotp("tina");
    expect(await passesWith(user, ...[5, 6, 7, 8, 9].map(code), code(1))).toBe(false);
    await expect.poll(() => auditedFor(user.email)).toContain("lockout");
  });

  test("turning TOTP off takes a code", async ({ expect }) => {
    const { user, visitor, code } = await withTotp("theo");
    const remove = (code) => visitor.submit(`${portal}/account/totp/remove`, { code });
    expect([(await remove(code(9))).status, await canSignIn(user)]).toEqual([400, false]);
    expect([(await remove(code(1))).status, await canSignIn(user)]).toEqual([200, true]);
    await expect.poll(() => auditedFor(user.email)).toEqual(expect.arrayContaining(["totp-added", "totp-removed"]));
  });

  test("a user's own password ends other logins, and survives applying the manifest again", async ({ expect }) => {
    const user = await addUser(charon, "paula");
    const [here, elsewhere] = [await signedIn(user), await signedIn(user)];
    const change = async (current, password) =>
      (await here.submit(`${portal}/account/password`, { current, password })).status;
    expect([await change("wrong", CHOSEN), await change(user.password, "short")]).toEqual([400, 400]);
    expect(await isSignedIn(elsewhere)).toBe(true);
    await change(user.password, CHOSEN);
    await untilUserKnown(charon, "paula");
    await expect.poll(() => isSignedIn(elsewhere)).toBe(false);

    const { metadata, spec } = await clusterWide(charon).get(CHARON_USERS, "paula");
    await system(charon).secret(spec.passwordSecret, { password: user.password });
    await charon.cluster.client.patch(CHARON_USERS, metadata, [
      { op: "replace", path: "/spec", value: { ...spec, displayName: "Paula" } },
    ]);
    await clusterWide(charon).ready(CHARON_USERS, "paula");
    const states = [isSignedIn(here), canSignIn({ ...user, password: CHOSEN }), canSignIn(user)];
    expect(await Promise.all(states)).toEqual([true, true, false]);
  });

  test("an API key is shown once, and works until it is revoked", async ({ expect }) => {
    const user = await addUser(charon, "kim");
    const visitor = await signedIn(user);
    const [key] = /charon_kim_\w+/.exec((await visitor.submit(`${portal}/account/keys`, { name: "<b>ci" })).body);
    await untilUserKnown(charon, "kim");
    expect(await apiStatus(key)).toBe(200);
    const page = await visitor.open(`${portal}/account`);
    expect(page.body).toContain("&lt;b&gt;ci");
    expect(page.body + (await accountText("kim"))).not.toContain(key);
    await visitor.submit(`${portal}/account/keys/revoke`, { id: fieldIn(page, "id") });
    await expect.poll(() => apiStatus(key)).toBe(401);
    const actions = expect.arrayContaining(["api-key-created", "api-key-revoked"]);
    await expect.poll(() => auditedFor(user.email)).toEqual(actions);
  });

  test("charon user api-key prints a key, but none for Passthrough", async ({ expect }) => {
    await Promise.all([addUser(charon, "bot"), addUser(charon, "guest", { role: "Passthrough" })]);
    const [made, refused] = await Promise.all(["bot", "guest"].map((name) => userCommand("api-key", name)));
    await expect.poll(() => apiStatus(made.stdout.trim())).toBe(200);
    expect(await auditedFor("bot@example.com")).toEqual(["api-key-created"]);
    expect(refused).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("Passthrough") });
  });
});

test("the audit log outlives a restart", async () => {
  const [admin, earlier] = await Promise.all([addUser(charon, "root", { role: "Admin" }), addUser(charon, "earlier")]);
  await signedIn(earlier);
  await expect.poll(() => auditedFor(earlier.email)).toEqual(["sign-in"]);
  const before = charon.cluster.pods("operator").map(({ name }) => name);
  await charon.cluster.kubectl(["delete", "pod", "--namespace", RELEASE.namespace, ...before]);
  expect(before).not.toContain((await steadyLeader(charon)).name);

  const visitor = await signedIn(admin);
  await expect.poll(() => auditedFor(admin.email)).toEqual(["sign-in"]);
  expect((await visitor.open(`${portal}/audit?q=earlier`)).body).toContain(earlier.email);
});
