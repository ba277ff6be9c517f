import { randomBytes } from "node:crypto";
import { hashSync } from "bcryptjs";
import { decodeProtectedHeader } from "jose";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { SECRETS, secretData } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { DAY, MINUTE, SECOND } from "../src/api/units.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { PasswordHasher } from "../src/features/portal/auth/passwords.ts";
import { EVENTS } from "../src/platform/kube/builtin.ts";
import { valuesOf } from "../src/platform/kube/own-secret.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { plainSpec, serve } from "./harness/hosts.ts";
import { switchableApp, watch } from "./harness/monitors.ts";
import { freeze, steadyLeader } from "./harness/pods.ts";
import {
  operatorReplicas,
  untilGuardsKnown,
  untilOperatorsAnswer,
  untilProxiesAnswer,
  untilUserKnown,
} from "./harness/replicas.ts";
import { addUser, clusterWide, PASSWORD, portalUrl, system, Visitor } from "./harness/sign-in.ts";
import { openWebSocket } from "./harness/websocket.ts";

const charon = useCharon();

const EVERYWHERE = { access: { default: "Allow" } };
const CLAIMS = { "x-forwarded-user": "boss@example.com", "x-forwarded-groups": "root", "x-forwarded-name": "Boss" };

let t, users, portal, wiki, shop, open, partly, ada;
beforeAll(async () => {
  t = await charon.tenant();
  users = clusterWide(charon);
  await t.upstream();
  [portal, wiki, shop, open, partly, ada] = await Promise.all([
    portalUrl(charon),
    serve(t, { login: true }, "wiki"),
    serve(t, { login: true }, "shop"),
    serve(t, {}, "open"),
    serve(t, { locations: [{ path: "/admin", login: true }] }, "partly"),
    addUser(charon, "ada", { ...EVERYWHERE, displayName: "Adá 李", groups: ["editors", "ops"] }),
  ]);
  await untilGuardsKnown(charon, wiki, shop, partly);
});

async function signedIn(user, url = wiki) {
  const visitor = new Visitor(charon);
  const answer = await visitor.signIn(url, user);
  expect([answer.status, answer.url]).toEqual([200, new URL(url).href]);
  return visitor;
}

const statusAt = async (visitor, url) => (await visitor.fetch(url)).status;
const attempt = (user, options) => new Visitor(charon, options).submit(`${portal}/login`, user);
const identityIn = ({ headers }) => Object.keys(CLAIMS).map((name) => headers[name]);

describe.concurrent("a guarded host", () => {
  test("the upstream learns who is signed in, whatever the client claims", async () => {
    const visitor = await signedIn(ada);
    const headers = { ...CLAIMS, connection: "close, X-Forwarded-User, x-forwarded-groups" };
    const seen = identityIn((await visitor.fetch(wiki, { headers })).json());
    expect(seen.map((value) => String(Buffer.from(value, "latin1")))).toEqual([ada.email, "editors,ops", "Adá 李"]);
    for (const url of [open, partly])
      expect(identityIn((await visitor.fetch(url, { headers: CLAIMS })).json()).filter(Boolean)).toEqual([]);
    expect(await charon.code(wiki, { headers: CLAIMS })).toBe(302);
  });

  test("an anonymous WebSocket, fetch or preflight gets 401, and a signed-in WebSocket works", async () => {
    const requests = [
      { headers: { "sec-fetch-mode": "cors" } },
      { headers: { accept: "application/json" } },
      { headers: { "x-requested-with": "XMLHttpRequest" } },
      { method: "OPTIONS", headers: { origin: shop, "access-control-request-method": "PUT" } },
    ];
    expect(await Promise.all(requests.map((options) => charon.code(wiki, options)))).toEqual([401, 401, 401, 401]);
    const url = wiki.replace("http", "ws");
    await expect(openWebSocket(charon, url)).rejects.toThrow("401");
    const socket = await openWebSocket(charon, url, { headers: { cookie: (await signedIn(ada)).cookies(wiki) } });
    expect(await socket.echo("hello")).toBe("hello");
  });

  test("sign-in returns to the very URL, on a wildcard host over HTTPS", async () => {
    await t.add(PROXY_HOSTS, "wild", plainSpec(t, { domains: [t.domain("*.wild")], tls: {}, login: true }));
    const path = "//a%2Fb/c?x=1&y=%26+z&rd=%2F";
    const [one, two] = ["one", "two"].map((label) => `https://${t.domain(`${label}.wild`)}:${new URL(portal).port}`);
    await untilProxiesAnswer(charon, one, 302);
    await untilGuardsKnown(charon, one);
    const visitor = await signedIn(ada, one + path);
    expect(visitor.cookies(one)).toContain("__Host-charon_session=");
    expect(await charon.code(two, { headers: { cookie: visitor.cookies(one) } })).toBe(302);
    expect((await visitor.open(two + path)).json().url).toBe(path);
  });

  test("no code goes to an unmanaged target, and none works in another browser", async () => {
    const visitor = await signedIn(ada);
    const ask = (rd) => visitor.fetch(`${portal}/login?${new URLSearchParams({ rd, state: "s" })}`);
    for (const rd of ["https://elsewhere.test/", open, `${wiki}:81/`, `${wiki}@elsewhere.test/`, "javascript:1"])
      expect((await ask(rd)).status, rd).toBe(400);
    expect((await visitor.fetch(`${portal}/login?next=//elsewhere.test/`)).headers.location).toBe("/");

    const toPortal = (await visitor.fetch(shop)).headers.location;
    const callback = (await visitor.fetch(toPortal)).headers.location;
    const stranger = new Visitor(charon);
    expect(await statusAt(stranger, callback), "without cookies, an error and not a loop").toBe(400);
    await stranger.fetch(shop);
    expect(await statusAt(stranger, callback)).toBe(400);
    expect(await statusAt(visitor, callback)).toBe(303);
  });

  test("a cookie is no good on another host, and reaches no upstream", async () => {
    const visitor = await signedIn(ada);
    const cookie = visitor.cookies(wiki);
    expect(await charon.code(shop, { headers: { cookie } })).toBe(302);
    const portals = visitor.cookies(portal).replace("__Host-charon_portal", "charon_session");
    expect(await charon.code(wiki, { headers: { cookie: portals } })).toBe(302);
    for (const url of [wiki, open]) {
      const answer = await charon.fetch(url, { headers: { cookie: `a="1 2"; ${cookie}; my_charon_b=3` } });
      expect(answer.json().headers.cookie).toBe('a="1 2"; my_charon_b=3');
    }
  });

  test("a location can have sign-in alone", async () => {
    expect([await charon.code(partly), await charon.code(`${partly}/admin/x`)]).toEqual([200, 302]);
    const visitor = await signedIn(ada, `${partly}/admin/x`);
    expect((await visitor.fetch(`${partly}/admin`)).json().headers["x-forwarded-user"]).toBe(ada.email);
  });

  test("a monitor sees the app, not the sign-in page", async () => {
    const own = await charon.tenant();
    const app = await switchableApp(own);
    await serve(own, { login: true });
    await watch(own, "app", { proxyHost: "app" });
    await own.until(UPTIME_MONITORS, "app", "Up", { status: "True" });
    expect(app.hits).toBeGreaterThan(0);
    app.code = 500;
    await own.until(UPTIME_MONITORS, "app", "Up", { status: "False" });
  });
});

describe.concurrent("the portal", () => {
  test("no tenant can claim its domain", async () => {
    await t.create(PROXY_HOSTS, "rival", plainSpec(t, { domains: [new URL(portal).hostname] }));
    await t.until(PROXY_HOSTS, "rival", "Ready", { reason: "DomainNotAllowed" });
    expect((await charon.fetch(`${portal}/login`)).body).toContain('name="password"');
  });

  test("a visitor cannot ask in the proxy's place", async () => {
    const headers = { "charon-site": `${t.name}/wiki`, "charon-method": "GET", "charon-url": wiki };
    expect(await charon.code(`${portal}/.charon/forward-auth`, { headers })).toBe(404);
  });

  test("a GET with a body does not disturb the requests after it", async () => {
    const withBody = { headers: { "content-length": "5" }, body: "hello" };
    for (let round = 0; round < 4; round++) {
      const codes = Array.from({ length: 8 }, () => charon.code(`${portal}/nothing`, withBody));
      expect(new Set(await Promise.all(codes))).toEqual(new Set([404]));
    }
  });
});

describe.concurrent("users", () => {
  test.for([
    ["denied", {}, [403, 403]],
    ["listed", { access: { except: ["t1/wiki"] } }, [200, 403]],
    ["barred", { access: { default: "Allow", except: ["t1/wiki"] } }, [403, 200]],
    ["guest", { role: "Passthrough", access: { except: ["t1/*"] } }, [200, 200]],
  ])("access: %s", async ([name, spec, expected]) => {
    const visitor = new Visitor(charon);
    const first = await visitor.signIn(wiki, await addUser(charon, name, spec));
    expect([first.status, (await visitor.open(shop)).status]).toEqual(expected);
  });

  test("an admin enters everywhere, and the last one cannot be demoted or disabled", async () => {
    await signedIn(await addUser(charon, "root", { role: "Admin" }));
    const marked = (is) =>
      vi.waitUntil(async () => (await users.status(CHARON_USERS, "root")).lastAdmin === is, 30_000);
    await marked(true);
    for (const change of [{ role: "User" }, { enabled: false }])
      await expect(users.edit(CHARON_USERS, "root", change)).rejects.toThrow("last admin");
    await addUser(charon, "deputy", { role: "Admin" });
    await marked(undefined);
    await users.edit(CHARON_USERS, "root", { role: "User" });
  });

  test.for([
    ["plain", async () => ({ password: `${PASSWORD}\n` })],
    ["argon2id", async () => ({ passwordHash: `${await new PasswordHasher().hash(PASSWORD)}\n` })],
    ["bcrypt", async () => ({ passwordHash: `${hashSync(PASSWORD, 4)}\n` })],
  ])("a %s password works, despite a final newline", async ([name, secret]) => {
    const user = await addUser(charon, name, EVERYWHERE, await secret());
    expect((await attempt({ ...user, password: "something else" })).status).toBe(401);
    await signedIn({ ...user, email: user.email.toUpperCase() });
  });

  test("five failures across replicas lock an account, and a lock, a wrong password and an unknown email look alike", async () => {
    const user = await addUser(charon, "locked", EVERYWHERE);
    const replicas = await operatorReplicas(charon);
    const guess = (_, n) => attempt({ ...user, password: "wrong" }, replicas[n % 2]);
    const started = Date.now();
    const [wrong] = await Promise.all(Array.from({ length: 5 }, guess));
    const ended = Date.now();
    const [unknown, ...locked] = await Promise.all([
      attempt({ ...user, email: "nobody@example.com" }, replicas[0]),
      ...replicas.map((replica) => attempt(user, replica)),
    ]);
    const look = ({ status, headers, body }) => [status, Object.keys(headers), body.replace(/\w+@example/, "")];
    expect(wrong.status).toBe(401);
    for (const answer of [unknown, ...locked]) expect(look(answer)).toEqual(look(wrong));
    await vi.waitFor(async () => {
      const { lockedUntil } = await users.status(CHARON_USERS, "locked");
      // Status gives the time in whole seconds.
      expect(Date.parse(lockedUntil)).toBeGreaterThan(started + 15 * MINUTE - SECOND);
      expect(Date.parse(lockedUntil)).toBeLessThanOrEqual(ended + 15 * MINUTE);
      expect((await t.client.list(EVENTS)).map(({ reason }) => reason)).toContain("UserLocked");
    }, 30_000);
    await system(charon).delete(SECRETS, "charon-user-locked");
    await vi.waitUntil(async () => !(await users.status(CHARON_USERS, "locked")).lockedUntil, 30_000);
    // A replica that still sees the lock refuses without counting, and only its refusal shows that it does.
    for (const replica of replicas)
      await vi.waitUntil(async () => (await attempt(user, replica)).status !== 401, 30_000);
    await signedIn(user);
  });

  test.for([
    ["logout", (_, visitor) => visitor.submit(`${portal}/logout`)],
    ["password", (name) => system(charon).secret(`${name}-password`, { password: "another password" })],
    ["role", (name) => users.edit(CHARON_USERS, name, { role: "Passthrough" })],
    ["deletion", (name) => users.delete(CHARON_USERS, name)],
  ])("a login ends on every host: %s", async ([name, end], { expect }) => {
    const visitor = await signedIn(await addUser(charon, name, EVERYWHERE));
    expect((await visitor.open(shop)).status).toBe(200);
    const cookie = visitor.cookies(portal);
    await end(name, visitor);
    await expect.poll(() => Promise.all([wiki, shop].map((url) => statusAt(visitor, url)))).toEqual([302, 302]);
    await expect.poll(() => charon.code(`${portal}/login`, { headers: { cookie } }), "the form again").toBe(200);
  });

  test("disabling ends a login, and enabling does not bring it back", async ({ expect }) => {
    const user = await addUser(charon, "paused", EVERYWHERE);
    const visitor = await signedIn(user);
    await users.edit(CHARON_USERS, "paused", { enabled: false });
    await users.until(CHARON_USERS, "paused", "Ready", { reason: "Disabled" });
    const cookieFor = (url) => ({ headers: { cookie: visitor.cookies(url) } });
    await untilOperatorsAnswer(charon, `${portal}/account`, 302, cookieFor(portal));
    await untilProxiesAnswer(charon, wiki, 302, cookieFor(wiki));
    expect((await attempt(user)).status).toBe(401);
    await users.edit(CHARON_USERS, "paused", { enabled: true });
    await users.until(CHARON_USERS, "paused", "Ready", { reason: "CanSignIn" });
    await untilUserKnown(charon, "paused");
    await signedIn(user);
    expect(await statusAt(visitor, wiki)).toBe(302);
  });

  test("withdrawn access refuses a login that is still good", async ({ expect }) => {
    const visitor = await signedIn(await addUser(charon, "moved", EVERYWHERE));
    await users.edit(CHARON_USERS, "moved", { access: { except: ["t1/wiki"] } });
    await expect.poll(() => statusAt(visitor, wiki)).toBe(403);
    expect((await visitor.open(shop)).status).toBe(200);
  });
});

test("a due signing key gets a successor, and signs nobody out", async () => {
  const keys = async () => valuesOf(await system(charon).get(SECRETS, "charon-signing-keys"));
  const put = async (values) => {
    const secret = await system(charon).get(SECRETS, "charon-signing-keys");
    await t.client.replace(SECRETS, { ...secret, data: secretData(values) });
  };
  const keyOf = (visitor) => decodeProtectedHeader(/charon_session=([^;]+)/.exec(visitor.cookies(wiki))[1]).kid;
  const old = String(Date.now() - 31 * DAY);
  await put({ [old]: randomBytes(32).toString("base64url") });
  await expect.poll(async () => Object.keys(await keys()).length).toBe(2);
  await untilUserKnown(charon, ada.name);
  const before = await signedIn(ada);
  expect(keyOf(before), "the new key waits until every replica has it").toBe(old);

  const [oldKey, newKey] = Object.values(await keys());
  const warm = String(Date.now() - DAY);
  await put({ [old]: oldKey, [warm]: newKey });
  await untilUserKnown(charon, ada.name);
  expect(keyOf(await signedIn(ada))).toBe(warm);
  // The extra cookie keeps the proxy from answering from memory.
  expect(await charon.code(wiki, { headers: { cookie: `${before.cookies(wiki)}; charon_x=1` } })).toBe(200);
});

test("a break-glass lifts an access list, but not sign-in", async () => {
  await t.create(ACCESS_LISTS, "nobody", { allow: {} });
  const url = await serve(t, { login: true, accessLists: ["nobody"] }, "vault");
  expect(await charon.code(url)).toBe(403);
  expect(await cli(charon, ["break-glass", "--for", "5m", "--host", `${t.name}/vault`])).toMatchObject({ code: 0 });
  await expect.poll(() => charon.code(url)).toBe(302);
});

test("with no operator reachable, guarded hosts refuse and the others serve", async () => {
  const visitor = await signedIn(ada);
  await steadyLeader(charon);
  const thaw = freeze(...charon.cluster.pods("operator"));
  const urls = [wiki, `${partly}/admin`, partly, open];
  await expect.poll(() => Promise.all(urls.map((url) => statusAt(visitor, url)))).toEqual([503, 503, 200, 200]);
  thaw();
  await expect.poll(() => statusAt(visitor, wiki)).toBe(200);
});
