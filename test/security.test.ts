import { execFile, spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { get } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, test, vi } from "vitest";
import { findConda, installFromConda } from "../bin/conda.js";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { findCondition } from "../src/api/status.ts";
import { RELEASE } from "../src/local/release.ts";
import { newTab, startBrowser } from "./harness/browser.ts";
import { Tenant, useCharon } from "./harness/charon.ts";
import { gitHandler } from "./harness/git-server.ts";
import { forwardedFor, plainSpec, serve } from "./harness/hosts.ts";
import { switchableApp, verdict, watch } from "./harness/monitors.ts";
import { openWebSocket } from "./harness/websocket.ts";

// Buckets are counted per replica.
const charon = useCharon({ values: { proxy: { replicas: 1 } } });

/** Only ever written in a header. */
const [GERMAN, FRENCH, AMERICAN, NOWHERE] = ["129.13.0.1", "193.51.208.1", "8.8.8.8", "10.1.2.3"];
const INJECTION = `?id=${encodeURIComponent("1' OR '1'='1' --")}`;
const HOURLY = { requests: 1, per: "1h" };

const htpasswd = (password) => ({ auth: `ada:{SHA}${createHash("sha1").update(password).digest("base64")}\n` });
const codes = (url, clients, options) =>
  Promise.all(clients.map((one) => charon.code(url, forwardedFor(one, options))));
const proxyLog = () => charon.cluster.logs(charon.cluster.pods("proxy")[0].name);
const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });

async function guarded(policy, spec = {}) {
  const t = await charon.tenant();
  const app = await t.upstream();
  await t.add(SECURITY_POLICIES, "policy", policy);
  return { t, app, url: await serve(t, { securityPolicy: "policy", ...spec }) };
}

async function listed(list, spec = {}) {
  const t = await charon.tenant();
  await t.upstream();
  await t.secret("users", htpasswd("right"));
  await t.add(ACCESS_LISTS, "list", list);
  return { t, url: await serve(t, { accessLists: ["list"], ...spec }) };
}

async function inTurn(count, request) {
  const results = [];
  while (results.length < count) results.push(await request());
  return results;
}

describe.concurrent("countries", () => {
  test("an address of no country fails an allow rule and passes a deny rule", async ({ expect }) => {
    const { t, url } = await listed({ allow: { countries: ["EU"] }, deny: { countries: ["FR"] } });
    const clients = [GERMAN, "2001:638::1", FRENCH, AMERICAN, NOWHERE];
    expect(await codes(url, clients)).toEqual([200, 200, 403, 403, 403]);
    await t.edit(ACCESS_LISTS, "list", { allow: null, deny: { countries: ["DE"] } });
    await expect.poll(() => codes(url, clients)).toEqual([403, 403, 200, 200, 200]);
  });

  test("only the trusted front proxy can name the client", async ({ expect }) => {
    const { url } = await listed({ allow: { countries: ["DE"] } });
    expect(await charon.code(url, { ...forwardedFor(GERMAN), from: "127.0.0.3" })).toBe(403);
    expect(await codes(url, [`${GERMAN}, ${AMERICAN}`, `${AMERICAN}, ${GERMAN}`])).toEqual([403, 200]);
  });
});

describe.concurrent("passwords", () => {
  test("All needs both address and password, and a changed password stops working", async ({ expect }) => {
    const { t, url } = await listed({ allow: { addresses: [NOWHERE] }, basicAuth: { secret: "users" } });
    const asked = await charon.fetch(url, forwardedFor(NOWHERE));
    expect(asked).toMatchObject({ status: 401, headers: { "www-authenticate": expect.stringMatching(/^Basic /) } });
    expect(await codes(url, [NOWHERE, GERMAN], { auth: "ada:right" })).toEqual([200, 403]);
    for (const auth of ["ada:wrong", "bob:right", "ada:", ":"]) {
      expect(await codes(url, [NOWHERE], { auth }), auth).toEqual([401]);
    }
    await t.secret("users", htpasswd("newer"));
    await expect.poll(() => codes(url, [NOWHERE], { auth: "ada:right" })).toEqual([401]);
    expect(await codes(url, [NOWHERE], { auth: "ada:newer" })).toEqual([200]);
  });

  test("Any takes either, but deny still wins, and without allow the password is needed", async ({ expect }) => {
    const { t, url } = await listed({
      allow: { addresses: [NOWHERE] },
      deny: { addresses: [FRENCH] },
      basicAuth: { secret: "users", satisfy: "Any" },
    });
    const clients = [NOWHERE, GERMAN, FRENCH];
    expect(await codes(url, clients)).toEqual([200, 401, 403]);
    expect(await codes(url, clients, { auth: "ada:right" })).toEqual([200, 200, 403]);
    await t.edit(ACCESS_LISTS, "list", { allow: null });
    await expect.poll(() => codes(url, clients)).toEqual([401, 401, 403]);
  });

  test("a WebSocket needs the password too", async ({ expect }) => {
    const { url } = await listed({ basicAuth: { secret: "users" } });
    const address = url.replace("http", "ws");
    await expect(openWebSocket(charon, address)).rejects.toThrow("401");
    expect(await (await openWebSocket(charon, address, { auth: "ada:right" })).echo("hi")).toBe("hi");
  });

  test("a broken or missing htpasswd closes its own hosts, and is never quoted", async ({ expect }) => {
    const { t, url } = await listed({ basicAuth: { secret: "users" } });
    const other = await serve(t, {}, "other");
    await t.secret("users", { auth: "ada:in-the-clear" });
    const host = await t.until(PROXY_HOSTS, "app", "Ready", { reason: "InvalidHtpasswd" });
    const list = await t.until(ACCESS_LISTS, "list", "Ready", { reason: "InvalidHtpasswd" });
    expect(JSON.stringify([host, list])).not.toContain("in-the-clear");
    await expect.poll(() => charon.code(url, { auth: "ada:right" })).toBe(403);
    expect([await charon.code(url, { auth: "ada:in-the-clear" }), await charon.code(other)]).toEqual([403, 200]);

    await t.secret("users", htpasswd("right"));
    await t.ready(PROXY_HOSTS, "app");
    // The operator must refuse a cost that the proxy would.
    await t.secret("users", { auth: `ada:$2y$15$${"a".repeat(53)}` });
    await t.until(PROXY_HOSTS, "app", "Ready", {
      reason: "InvalidHtpasswd",
      message: expect.stringContaining("cost 14"),
    });

    await t.edit(ACCESS_LISTS, "list", { basicAuth: { secret: "later" } });
    await t.until(PROXY_HOSTS, "app", "Ready", { reason: "SecretNotFound" });
    await t.until(PROXY_HOSTS, "app", "Programmed", { status: "True" });
    expect(await charon.code(url)).toBe(403);
    await t.secret("later", htpasswd("right"));
    await expect.poll(() => charon.code(url, { auth: "ada:right" })).toBe(200);
  });
});

describe.concurrent("rate limits", () => {
  test("each client has its burst, then a 429 that says when to return", async ({ expect }) => {
    const { url } = await guarded({ rateLimit: { ...HOURLY, burst: 2, exempt: ["10.0.0.0/8"] } });
    const answers = await inTurn(3, () => charon.fetch(url, forwardedFor(GERMAN)));
    expect(
      answers.map(({ status, headers }) => [status, headers["x-ratelimit-limit"], headers["x-ratelimit-remaining"]]),
    ).toEqual([
      [200, "2", "1"],
      [200, "2", "0"],
      [429, "2", "0"],
    ]);
    expect(Number(answers[2].headers["retry-after"])).toBeGreaterThan(3_000);
    expect(Number(answers[2].headers["x-ratelimit-reset"])).toBeGreaterThan(0);
    expect(await codes(url, [FRENCH, NOWHERE, NOWHERE, NOWHERE])).toEqual([200, 200, 200, 200]);
    expect(await codes(url, ["2001:db8::1", "2001:db8::2"])).toEqual([200, 200]);
    expect(await codes(url, ["2001:db8::3", "2001:db8:0:1::1"])).toEqual([429, 200]);
  });

  test("no edit refills a bucket, and hosts do not share one", async ({ expect }) => {
    const { t, url } = await guarded({ rateLimit: HOURLY });
    const edition = async () => {
      const { status, headers } = await charon.fetch(url);
      return [status, headers["x-edition"]];
    };
    expect(await inTurn(2, () => charon.code(url))).toEqual([200, 429]);
    await t.edit(SECURITY_POLICIES, "policy", { headers: { set: { "x-edition": "policy" } } });
    await expect.poll(async () => (await edition())[1]).toBe("policy");
    await t.edit(PROXY_HOSTS, "app", { headers: { response: { set: { "x-edition": "host" } } } });
    await t.ready(PROXY_HOSTS, "app");
    expect(await edition()).toEqual([429, "host"]);
    expect(await charon.code(await serve(t, { securityPolicy: "policy" }, "other"))).toBe(200);
  });

  test("tokens come back with time", async ({ expect }) => {
    const { url } = await guarded({ rateLimit: { requests: 1, per: "2s" } });
    await expect.poll(() => charon.code(url)).toBe(429);
    await expect.poll(() => charon.code(url)).toBe(200);
  });
});

describe.concurrent("policies", () => {
  test("a preset is on the app's answers and on every refusal, with HSTS on HTTPS only", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream("app", { handler: (_, response) => response.setHeader("x-frame-options", "ALLOWALL").end() });
    (await t.upstream("gone")).stop();
    await t.secret("users", htpasswd("right"));
    await t.add(ACCESS_LISTS, "nobody", { allow: {} });
    await t.add(ACCESS_LISTS, "password", { basicAuth: { secret: "users" } });
    const headers = { preset: "Strict", remove: ["permissions-policy"], set: { "referrer-policy": "{env.HOME}" } };
    await t.add(SECURITY_POLICIES, "all", {
      headers,
      waf: {},
      blockExploits: true,
      rateLimit: { ...HOURLY, burst: 4 },
    });
    const locations = [
      { path: "/denied", accessLists: ["nobody"] },
      { path: "/password", accessLists: ["password"] },
      { path: "/gone", upstream: { service: "gone" } },
    ];
    const url = await serve(t, { securityPolicy: "all", locations, tls: { enabled: true, force: false } });
    const cases = [
      ["/", 200],
      ["/denied", 403],
      ["/password", 401],
      ["/gone", 502],
      ["/.git/config", 403],
      [`/${INJECTION}`, 403],
      ["/", 429],
    ];
    for (const [path, status] of cases) {
      const answer = await charon.fetch(url + path);
      expect(answer, path).toMatchObject({
        status,
        headers: {
          "x-frame-options": "DENY",
          "referrer-policy": "{env.HOME}",
          "strict-transport-security": "max-age=31536000; includeSubDomains",
        },
      });
      expect(answer.headers).not.toHaveProperty("permissions-policy");
    }
    const plain = await charon.fetch(url.replace("https", "http"));
    expect(plain.headers["x-frame-options"]).toBe("DENY");
    expect(plain.headers).not.toHaveProperty("strict-transport-security");
  });

  test("a selector applies in bulk, under the named policy, and status lists both", async ({ expect }) => {
    const { t, url } = await guarded({ headers: { preset: "Basic" } });
    const hostSelector = { matchLabels: { tier: t.name } };
    const everywhere = { hostSelector, sharedWith: ["*"] };
    // A tenant's policy selects in its own namespace only, however it is shared.
    await (await charon.tenant()).add(SECURITY_POLICIES, "foreign", { ...everywhere, rateLimit: HOURLY });
    await charon.cluster.client.create(SECURITY_POLICIES, {
      metadata: { namespace: RELEASE.namespace, name: "bulk" },
      spec: { ...everywhere, headers: { preset: "Paranoid" }, blockExploits: true },
    });
    const label = (tier) =>
      t.client.patch(PROXY_HOSTS, { namespace: t.name, name: "app" }, { metadata: { labels: { tier } } });
    const policies = async () => (await t.status(PROXY_HOSTS, "app")).policies;
    const probe = async () => {
      const { status, headers } = await charon.fetch(`${url}/.env`);
      return [status, headers["x-frame-options"]];
    };
    await label(t.name);
    await expect.poll(policies).toEqual([`${RELEASE.namespace}/bulk`, `${t.name}/policy`]);
    await expect.poll(probe).toEqual([403, "SAMEORIGIN"]);
    await t.edit(PROXY_HOSTS, "app", { securityPolicy: "" });
    await expect.poll(probe).toEqual([403, "DENY"]);
    await label("other");
    await expect.poll(probe).toEqual([200, undefined]);
    await expect.poll(policies).toBeUndefined();
  });

  test("a location has the host's policy unless it names its own", async ({ expect }) => {
    const { t, url } = await guarded({ blockExploits: true });
    await t.add(SECURITY_POLICIES, "login", { rateLimit: HOURLY });
    const locations = [
      { path: "/api" },
      { path: "/login", securityPolicy: "login" },
      { path: "/raw", securityPolicy: "" },
    ];
    await t.edit(PROXY_HOSTS, "app", { locations });
    await t.ready(PROXY_HOSTS, "app");
    const expected = {
      "/api/.git/config": 403,
      "/raw/.git/config": 200,
      "/login": 200,
      "/login/again": 429,
      "//login": 429,
      "/%6cogin": 429,
      "/logins": 200,
    };
    for (const [path, status] of Object.entries(expected)) expect(await charon.code(url + path), path).toBe(status);
  });

  test("a missing, unshared or deleted policy closes its host and says why", async ({ expect }) => {
    const [t, owner] = [await charon.tenant(), await charon.tenant()];
    await t.upstream();
    const url = `http://${t.domain()}/`;
    const closed = async () => {
      await t.until(PROXY_HOSTS, "app", "Ready", {
        status: "False",
        message: expect.stringContaining("spec.securityPolicy"),
      });
      await expect.poll(() => charon.code(url)).toBe(403);
    };
    await owner.add(SECURITY_POLICIES, "theirs", { blockExploits: true });
    await t.create(PROXY_HOSTS, "app", plainSpec(t, { securityPolicy: `${owner.name}/theirs` }));
    await closed();
    await owner.edit(SECURITY_POLICIES, "theirs", { sharedWith: [t.name] });
    await t.ready(PROXY_HOSTS, "app");
    expect(await charon.code(url)).toBe(200);
    await owner.delete(SECURITY_POLICIES, "theirs");
    await closed();
  });

  test("blockExploits refuses scanners' paths and lets ordinary ones by", async ({ expect }) => {
    const { url } = await guarded({ blockExploits: true });
    for (const path of [
      "/.env",
      "/.git/HEAD",
      "/%2egit/config",
      "/?file=../../etc/passwd",
      "/?f=..%2f..%2fetc%2fpasswd",
    ]) {
      expect(await charon.code(url + path), path).toBe(403);
    }
    for (const path of ["/", "/.well-known/security.txt", "/team/repo.git/info/refs", "/environment", "/?q=wait..."]) {
      expect(await charon.code(url + path), path).toBe(200);
    }
  });

  test.for([
    ["a country", { list: { allow: { countries: ["DE"] } } }],
    ["a password", { list: { basicAuth: { secret: "users" } } }],
    ["a rate limit", { policy: { rateLimit: HOURLY } }],
    ["the WAF", { policy: { waf: {} }, path: `/${INJECTION}` }],
    ["the exploit filter", { policy: { blockExploits: true }, path: "/.env" }],
  ])("behind %s a monitor follows the app", async ([, { list = {}, policy = {}, path = "/" }], { expect }) => {
    const t = await charon.tenant();
    const app = await switchableApp(t);
    await t.secret("users", htpasswd("right"));
    await Promise.all([t.add(ACCESS_LISTS, "list", list), t.add(SECURITY_POLICIES, "policy", policy)]);
    await serve(t, { accessLists: ["list"], securityPolicy: "policy" });
    await watch(t, "app", { proxyHost: "app", path });
    await vi.waitFor(() => expect(app.hits).toBeGreaterThan(2), { timeout: 30_000 });
    expect((await verdict(t, "app", "Up")).history.map(({ state }) => state)).not.toContain("Down");
    app.code = 500;
    await verdict(t, "app", "UnexpectedStatus");
  });
});

describe.concurrent("the WAF", () => {
  test("blocks by query and body, and logs the rule", async ({ expect }) => {
    const { t, url } = await guarded({ waf: {} });
    expect(await charon.code(`${url}/${INJECTION}`)).toBe(403);
    expect(await charon.code(url, form(INJECTION.slice(1)))).toBe(403);
    const json = { method: "PUT", headers: { "content-type": "application/json" } };
    expect(await charon.code(url, { ...json, body: '{"a":"<script>alert(1)</script>"}' })).toBe(403);
    expect((await charon.fetch(url, { ...json, body: '{"a":"hello"}' })).json().body).toBe('{"a":"hello"}');
    await expect.poll(proxyLog).toMatch(new RegExp(`^(?=.*${t.name}\\b).*942100`, "m"));
  });

  test("Detect only logs", async ({ expect }) => {
    const { t, url } = await guarded({ waf: { mode: "Detect" } });
    expect(await charon.code(`${url}/${INJECTION}`)).toBe(200);
    await expect.poll(proxyLog).toMatch(new RegExp(`^(?=.*${t.name}\\b).*942100`, "m"));
  });

  test("a higher paranoia level refuses more", async ({ expect }) => {
    const { t, url } = await guarded({ waf: {} });
    const odd = `${url}/?q=${encodeURIComponent("a;b;c;d;e;f")}`;
    expect(await charon.code(odd)).toBe(200);
    await t.edit(SECURITY_POLICIES, "policy", { waf: { paranoiaLevel: 4 } });
    await expect.poll(() => charon.code(odd)).toBe(403);
  });

  test("exclusions hold by rule and by whole segments of a path", async ({ expect }) => {
    const exclusions = [{ path: "/off" }, { path: "/sql/", rules: [942100] }];
    const { t, url } = await guarded({ waf: { exclusions } });
    const script = `?q=${encodeURIComponent("<script>alert(1)</script>")}`;
    const expected = [
      [`/off/deep${script}`, 200],
      [`/offer${script}`, 403],
      [`/sql${INJECTION}`, 200],
      [`/sql${script}`, 403],
      [`/${INJECTION}`, 403],
    ];
    for (const [path, status] of expected) expect(await charon.code(url + path), path).toBe(status);
    expect(await charon.code(`${url}/off/../app${INJECTION}`)).toBeGreaterThanOrEqual(400);
    await t.edit(SECURITY_POLICIES, "policy", { waf: { excludeRules: [942100] } });
    await expect.poll(() => charon.code(`${url}/${INJECTION}`)).toBe(200);
    expect(await charon.code(`${url}/${script}`)).toBe(403);
  });

  test("large uploads arrive whole", async ({ expect }) => {
    const { app, url } = await guarded({ waf: {} });
    app.handler = async (request, response) => response.end(String(Buffer.concat(await request.toArray()).length));
    const file = Buffer.alloc(20 * 2 ** 20, "\xff\0photo\r\n--\n", "latin1");
    const part = '--edge\r\nContent-Disposition: form-data; name="file"; filename="a.jpg"\r\n\r\n';
    const uploads = {
      "application/octet-stream": file,
      "application/json": Buffer.from(JSON.stringify({ file: "photo".repeat(2 ** 20) })),
      "multipart/form-data; boundary=edge": Buffer.concat([Buffer.from(part), file, Buffer.from("\r\n--edge--\r\n")]),
    };
    for (const [type, body] of Object.entries(uploads)) {
      const answer = await charon.fetch(url, { method: "POST", headers: { "content-type": type }, body });
      expect([answer.status, answer.body], type).toEqual([200, String(body.length)]);
    }
  });

  test("streams and WebSockets flow, and a handshake is inspected", async ({ expect }) => {
    const { t, app, url } = await guarded({ waf: {} });
    app.handler = (_, response) =>
      response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
    const { address, port } = charon.cluster.http;
    const [stream] = await once(get({ host: address, port, headers: { host: t.domain() } }), "response");
    expect(String((await once(stream, "data"))[0])).toBe("data: 1\n\n");
    stream.destroy();
    const socketUrl = url.replace("http", "ws");
    expect(await (await openWebSocket(charon, socketUrl)).echo("hi")).toBe("hi");
    await expect(openWebSocket(charon, `${socketUrl}/${INJECTION}`)).rejects.toThrow("403");
  });
});

describe.concurrent("mandatory policies", () => {
  test("a host can add to one but not weaken it, and its list is held and awaited", async ({ expect }) => {
    const [t, platform] = [await charon.tenant(), new Tenant(charon, RELEASE.namespace)];
    await t.upstream();
    await platform.create(SECURITY_POLICIES, t.name, {
      mandatory: true,
      hostSelector: { matchLabels: { team: t.name } },
      sharedWith: [t.name],
      accessLists: [t.name],
      headers: { set: { "X-Frame-Options": "DENY" } },
      cors: { origins: ["https://intranet.test"] },
      blockExploits: true,
      waf: {},
    });
    const lax = { waf: { mode: "Detect" }, blockExploits: false, cors: { origins: ["*"] }, accessLists: [] };
    await t.create(SECURITY_POLICIES, "lax", { ...lax, mandatory: true });
    const edits = {
      response: { set: { "x-frame-options": "ALLOWALL", "access-control-allow-origin": "*", "x-own": "1" } },
    };
    const locations = [{ path: "/open", accessLists: [], securityPolicy: "", headers: edits }];
    const spec = plainSpec(t, { securityPolicy: "lax", headers: edits, locations });
    await t.create(PROXY_HOSTS, "app", spec, { labels: { team: t.name } });
    const url = `http://${t.domain()}`;

    const missing = { reason: "AccessListNotFound", message: expect.stringContaining("spec.accessLists[0]") };
    await Promise.all([
      t.until(PROXY_HOSTS, "app", "Ready", missing),
      platform.until(SECURITY_POLICIES, t.name, "Ready", missing),
    ]);
    await t.until(SECURITY_POLICIES, "lax", "Stalled", { reason: "NotTrusted" });
    await expect.poll(() => codes(url, [NOWHERE])).toEqual([403]);
    await platform.create(ACCESS_LISTS, t.name, { allow: { addresses: [NOWHERE] } });
    expect((await t.ready(PROXY_HOSTS, "app")).status.policies).toEqual([`${RELEASE.namespace}/${t.name}`]);
    const { status } = await platform.ready(SECURITY_POLICIES, t.name);
    expect(findCondition(status, "Ready").message).toContain("mandatory for the hosts that it selects");

    for (const base of [url, `${url}/open`]) {
      const cases = [
        ["/", NOWHERE, 200],
        ["/", GERMAN, 403],
        ["/.env", NOWHERE, 403],
        [`/${INJECTION}`, NOWHERE, 403],
      ];
      for (const [path, client, code] of cases) {
        const answer = await charon.fetch(
          base + path,
          forwardedFor(client, { headers: { origin: "https://other.test" } }),
        );
        expect(answer, base + path).toMatchObject({
          status: code,
          headers: { "x-frame-options": "DENY", "x-own": "1" },
        });
        expect(answer.headers).not.toHaveProperty("access-control-allow-origin");
      }
    }

    await platform.delete(ACCESS_LISTS, t.name);
    expect((await platform.until(ACCESS_LISTS, t.name, "Ready", { reason: "InUse" })).status.usedBy).toBe(1);
    await platform.delete(SECURITY_POLICIES, t.name);
    await expect.poll(() => platform.get(ACCESS_LISTS, t.name)).toBeUndefined();
  });
});

describe.concurrent("CORS", () => {
  test.for([
    [{ origins: ["*"], credentials: true }, "list the origins"],
    [{ origins: ["https://a.test"], exposeHeaders: ["*"], credentials: true }, "list the headers"],
    [{ origins: ["https://a.test/"] }, "without a path or final slash"],
    [{ origins: ["null"] }, "an origin such as"],
    [{ origins: ["https://*a.test"] }, "an origin such as"],
    [{ origins: ["*"], methods: ["put"] }, "in capitals"],
  ])("%j is refused at apply", async ([cors, advice], { expect }) => {
    await expect((await charon.tenant()).create(SECURITY_POLICIES, "cors", { cors })).rejects.toThrow(advice);
    expect(SECURITY_POLICIES.spec.safeParse({ cors }).error.message).toContain(advice);
  });

  test("in Chromium, an allowed page calls an API behind a password, and another page cannot", async ({ expect }) => {
    const [t, browser] = await Promise.all([charon.tenant(), startBrowser(charon)]);
    const methods = [];
    await t.upstream("app", {
      handler({ method }, response) {
        methods.push(method);
        response.writeHead(200, { "x-total": "7", "access-control-allow-origin": "*" }).end("saved");
      },
    });
    await t.secret("users", htpasswd("right"));
    const { port } = charon.cluster.http;
    const cors = { origins: [`http://*.pages.${t.name}.test:${port}`], exposeHeaders: ["X-Total"], credentials: true };
    await t.create(ACCESS_LISTS, "password", { basicAuth: { secret: "users" } });
    await t.create(SECURITY_POLICIES, "api", { cors, accessLists: ["password"] });
    const [allowed, other] = [t.domain("a.pages"), t.domain("notpages")];
    const pages = { domains: [allowed, other], upstream: undefined, respond: { body: "A page" } };
    const [api] = await Promise.all([serve(t, { securityPolicy: "api" }), serve(t, pages, "pages")]);

    const { page } = await newTab(browser);
    async function putFrom(domain, password, credentials) {
      await page.goto(`http://${domain}:${port}/`);
      const headers = { authorization: `Basic ${btoa(`ada:${password}`)}`, "content-type": "application/json" };
      return page.evaluate(
        ([url, options]) => fetch(url, options).then(({ status, headers }) => [status, headers.get("x-total")], String),
        [`${api}:${port}/item`, { method: "PUT", headers, body: "{}", credentials }],
      );
    }
    expect(await putFrom(allowed, "right", "include")).toEqual([200, "7"]);
    expect(await putFrom(allowed, "wrong", "omit")).toEqual([401, null]);
    expect(await putFrom(other, "right", "omit")).toMatch(/Failed to fetch/);
    expect(methods).toEqual(["PUT"]);
  });
});

describe.concurrent("the WAF's presets", () => {
  async function scratchFolder() {
    const folder = await mkdtemp(join(tmpdir(), "charon-presets-"));
    charon.cleanups.push(() => rm(folder, { recursive: true, force: true }));
    return folder;
  }

  /** Runs a client without the user's settings. It cannot resolve a test's names, so Charon is set as its proxy. */
  function clientIn(folder, program) {
    const { address, port } = charon.cluster.http;
    const env = {
      PATH: process.env.PATH,
      HOME: folder,
      GIT_CONFIG_NOSYSTEM: "1",
      http_proxy: `http://${address}:${port}`,
    };
    return async (...args) => (await promisify(execFile)(program, args, { cwd: folder, env })).stdout;
  }

  /** The URLs of two hosts with the WAF: one with the preset, and one without. */
  async function withAndWithout(t, preset) {
    await t.create(SECURITY_POLICIES, "preset", { waf: { presets: [preset] }, blockExploits: true });
    await t.create(SECURITY_POLICIES, "plain", { waf: {} });
    return Promise.all(["preset", "plain"].map((name) => serve(t, { securityPolicy: name }, name)));
  }

  test("git pushes and clones", async ({ expect }) => {
    const [t, folder] = [await charon.tenant(), await scratchFolder()];
    const [git, backend, requests] = [clientIn(folder, "git"), gitHandler(folder), []];
    await t.upstream("app", {
      handler(request, response) {
        requests.push(request.headers);
        return backend(request, response);
      },
    });
    const [url, plain] = await withAndWithout(t, "Git");
    await git("init", "--bare", "--initial-branch=b0", "team/app.git");
    await git("init", "--initial-branch=b0", "work");
    const inWork = (...args) => git("-C", "work", "-c", "user.name=Ada", "-c", "user.email=ada@example.com", ...args);
    // Git sends a push of over 1 MiB in chunks, and compresses a request for many branches.
    await writeFile(join(folder, "work/backup.sql"), randomBytes(2 * 2 ** 20));
    await inWork("add", ".");
    await inWork("commit", "-m", "First");
    for (let n = 1; n < 25; n++) {
      await inWork("checkout", "-b", `b${n}`);
      await inWork("commit", "--allow-empty", "-m", `Branch ${n}`);
    }
    await expect(inWork("push", "--all", `${plain}/team/app.git`)).rejects.toThrow("403");
    await inWork("push", "--all", `${url}/team/app.git`);
    await git("clone", `${url}/team/app.git`, "copy");
    expect(await git("-C", "copy", "rev-parse", "origin/b24")).toBe(await inWork("rev-parse", "b24"));
    expect(requests).toContainEqual(expect.objectContaining({ "content-encoding": "gzip" }));
    expect(requests).toContainEqual(expect.objectContaining({ "transfer-encoding": "chunked" }));
    expect(await charon.code(`${url}/team/app.git/info/refs${INJECTION}`)).toBe(403);
  });

  const lacksConda = !findConda() && !process.env.CHARON_REQUIRE_ALL;
  test.skipIf(lacksConda)("rclone uploads, lists, moves, reads and deletes backup.sql", async ({ expect }) => {
    const [t, folder, stored] = [await charon.tenant(), await scratchFolder(), await scratchFolder()];
    const program = join(await installFromConda("rclone=1.73.3"), "bin/rclone");
    const { clusterIP } = (await t.create(SERVICES, "app", { ports: [{ port: 8080 }] })).spec;
    const serving = ["serve", "webdav", stored, "--addr", `${clusterIP}:8080`];
    const server = spawn(program, serving, { env: { HOME: folder }, stdio: "ignore" });
    charon.cleanups.push(() => server.kill());
    const [url, plain] = await withAndWithout(t, "WebDAV");
    await expect.poll(() => charon.code(url)).toBe(200);
    const run = clientIn(folder, program);
    const rclone = (base, ...args) => run(...args, "--webdav-url", base, "--retries=1", "--low-level-retries=1");
    const dump = "DROP TABLE users; INSERT INTO users SELECT * FROM old WHERE '1'='1';\n";
    await writeFile(join(folder, "backup.sql"), dump);

    await expect(rclone(plain, "copy", "backup.sql", ":webdav:")).rejects.toThrow("403");
    await rclone(url, "copy", "backup.sql", ":webdav:");
    expect(await rclone(url, "lsf", ":webdav:")).toBe("backup.sql\n");
    await rclone(url, "moveto", ":webdav:backup.sql", ":webdav:old/backup.sql");
    expect(await readdir(stored, { recursive: true })).toEqual(["old", "old/backup.sql"]);
    expect(await rclone(url, "cat", ":webdav:old/backup.sql")).toBe(dump);
    await rclone(url, "deletefile", ":webdav:old/backup.sql");
    expect(await readdir(stored, { recursive: true })).toEqual(["old"]);
    expect(await charon.code(`${url}/${INJECTION}`, { method: "PROPFIND" })).toBe(403);
  });
});
