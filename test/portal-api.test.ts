import { once } from "node:events";
import { createServer } from "node:net";
import { Registry } from "prom-client";
import { beforeAll, describe, expect, test } from "vitest";
import { SECRETS, SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { controlCredentials, OPERATOR_NAME } from "../src/dataplane/fleet/control-secret.ts";
import { portalApp } from "../src/features/portal/pages/app.ts";
import { RELEASE } from "../src/local/release.ts";
import { featuresOf } from "../src/operator/portal-wiring.ts";
import { Store } from "../src/platform/store/store.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { send } from "./harness/http.ts";
import { switchableApp, verdict, watch } from "./harness/monitors.ts";
import { metric } from "./harness/pods.ts";
import { untilUserKnown } from "./harness/replicas.ts";
import { addUser, portalUrl, system, Visitor } from "./harness/sign-in.ts";

const AGGREGATED = "/api/v1/uptime/hosts/aggregated";
const ROLES = ["anonymous", "Passthrough", "User", "Admin"];

/** What each of ROLES gets. A 302 leads to the sign-in page. */
const everyone = (status) => [status, status, status, status];
const signedIn = (status) => [401, status, status, status];
const members = (status) => [401, 403, status, status];
const PAGE = [302, 403, 200, 200];

const ROUTES = {
  "GET /assets/style.css": everyone(200),
  "GET /assets/live.js": everyone(200),
  "GET /assets/icon.svg": everyone(200),
  "GET /login": [200, 303, 303, 303],
  "POST /login": everyone(401),
  "POST /login/code": everyone(303),
  "GET /login/oidc": everyone(502),
  "GET /login/oidc/callback": everyone(400),
  "GET /invite": everyone(410),
  "POST /invite": everyone(410),
  "GET /": [302, 200, 200, 200],
  "GET /hosts": PAGE,
  "GET /hosts/:namespace/:name": PAGE,
  "GET /monitors": PAGE,
  "GET /monitors/:namespace/:name": PAGE,
  "POST /monitors/:namespace/:name/check": members(303),
  "GET /certificates": PAGE,
  "GET /tester": PAGE,
  "GET /logs": PAGE,
  "GET /audit": [302, 403, 403, 200],
  "GET /account": [302, 200, 200, 200],
  "POST /account/password": signedIn(400),
  "GET /account/totp": [302, 200, 200, 200],
  "POST /account/totp": signedIn(303),
  "POST /account/totp/remove": signedIn(303),
  "POST /account/keys": members(303),
  "POST /account/keys/revoke": members(303),
  "GET /status": everyone(200),
  "GET /status/:namespace/:name/badge.svg": everyone(200),
  "GET /api/v1/openapi.json": everyone(200),
  "GET /api/v1/me": members(200),
  "GET /api/v1/hosts": members(200),
  "GET /api/v1/hosts/:namespace/:name": members(200),
  "GET /api/v1/certificates": members(200),
  "GET /api/v1/explain": members(400),
  "GET /api/v1/monitors": members(200),
  "GET /api/v1/monitors/:namespace/:name": members(200),
  "POST /api/v1/monitors/:namespace/:name/check": members(202),
  [`GET ${AGGREGATED}`]: members(200),
  "GET /api/v1/logs": members(200),
  "GET /api/v1/audit": [401, 403, 403, 200],
  "POST /logout": everyone(303),
};

const oidc = { clientId: "charon", secret: "oidc" };
const charon = useCharon(async () => {
  // An identity provider that hangs up: enough for its routes to exist.
  const provider = createServer((socket) => socket.destroy());
  await once(provider.listen(0, "127.0.0.1"), "listening");
  charon.cleanups.push(() => provider.close());
  oidc.issuer = `https://127.0.0.1:${provider.address().port}`;
  return { values: { portal: { oidc } } };
});

let portal;
let mine;
let theirs;
let brokenApp;
let userKey;
const users = {};
const visitors = {};

const get = (role, path) => visitors[role].fetch(portal + path);
const json = async (role, path) => (await get(role, path)).json();
const ids = (rows) => rows.map(({ id }) => id);
const withKey = (key, path, options) =>
  charon.fetch(portal + path, { ...options, headers: { authorization: `Bearer ${key}` } });
const pathOf = (route) => route.split(" ")[1].replace(":namespace/:name", `${mine.name}/wiki`);

async function visitorFor(role) {
  const visitor = new Visitor(charon);
  if (users[role]) expect((await visitor.signIn(`${portal}/login`, users[role])).url).toBe(`${portal}/`);
  return visitor;
}

async function addSite(tenant, name) {
  const app = await switchableApp(tenant, "backend");
  await tenant.add(PROXY_HOSTS, name, {
    domains: [tenant.domain(name)],
    upstream: { service: "backend" },
    monitor: false,
  });
  return app;
}

/** The User has `mine`, where all is well. In `theirs` two monitors are down. */
beforeAll(async () => {
  [mine, theirs] = [await charon.tenant(), await charon.tenant()];
  const addRole = async (role) => {
    users[role] = await addUser(charon, role.toLowerCase(), { role, access: { except: [`${mine.name}/*`] } });
  };
  [portal, brokenApp] = await Promise.all([
    portalUrl(charon),
    addSite(theirs, "shop"),
    addSite(mine, "wiki"),
    ...ROLES.slice(1).map(addRole),
  ]);
  brokenApp.code = 500;
  brokenApp.ip = (await theirs.get(SERVICES, "backend")).spec.clusterIP;
  // One check each, so that the answers stand still.
  await Promise.all([
    watch(mine, "wiki", { proxyHost: "wiki", interval: "24h", public: true }),
    watch(mine, "resting", { proxyHost: "wiki", enabled: false }),
    watch(theirs, "shop", { proxyHost: "shop", interval: "24h", public: true }),
    watch(theirs, "unlisted", { proxyHost: "shop", interval: "24h" }),
    watch(mine, "direct", { url: `http://${brokenApp.ip}:8080/inner-path`, interval: "24h", public: true }),
  ]);
  await verdict(mine, "wiki", "Up");
  for (const [tenant, name] of [
    [theirs, "shop"],
    [theirs, "unlisted"],
    [mine, "direct"],
  ])
    await tenant.until(UPTIME_MONITORS, name, "Up", { status: "False" });
  userKey = (await cli(charon, ["user", "api-key", "user"])).stdout.trim();
  await untilUserKnown(charon, "user");
  for (const role of ROLES) visitors[role] = await visitorFor(role);
});

describe("the aggregated route", () => {
  test("groups monitors by upstream host, with the most failures first", async () => {
    const { aggregated_hosts: hosts, meta } = await json("Admin", AGGREGATED);
    const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
    const host = `backend.${theirs.name}`;
    expect(meta).toEqual({ page: 1, per_page: 50, total: 3 });
    expect(ids(hosts)).toEqual([host, brokenApp.ip, `backend.${mine.name}`]);
    hosts[0].affected_monitors.sort((a, b) => a.id.localeCompare(b.id));
    expect(hosts[0]).toEqual({
      ...{ id: host, host, name: host, status: "down", monitor_count: 2, avg_latency_ms: null, uptime_24h: 0 },
      counts: { up: 0, down: 2, pending: 0, maintenance: 0 },
      last_check: time,
      last_status_change: time,
      affected_monitors: ["shop", "unlisted"].map((name) => ({
        id: `${theirs.name}/${name}`,
        name,
        status: "down",
        last_check: time,
      })),
    });
    expect(hosts[2]).toMatchObject({
      status: "up",
      monitor_count: 1,
      affected_monitors: [],
      avg_latency_ms: expect.any(Number),
    });
  });

  test("filters, searches, sorts and pages", async () => {
    const found = async (query) => ids((await json("Admin", `${AGGREGATED}?${query}`)).aggregated_hosts);
    expect(await found("status=up")).toEqual([`backend.${mine.name}`]);
    expect(await found("q=BACKEND&order=asc")).toEqual([`backend.${mine.name}`, `backend.${theirs.name}`]);
    expect(await found("sort_by=avg_latency&order=asc&per_page=1")).toEqual([`backend.${mine.name}`]);
    expect(await found("per_page=1&page=2")).toEqual([brokenApp.ip]);
    expect(await found("page=9")).toEqual([]);
  });

  test.each([
    "status=broken",
    "sort_by=constructor",
    "order=up",
    "page=0",
    "page=1.5",
    "per_page=many",
    "per_page=1001",
  ])("refuses %s and names it", async (query) => {
    const answer = await get("Admin", `${AGGREGATED}?${query}`);
    expect([answer.status, answer.json().error]).toEqual([
      400,
      expect.stringContaining(`query.${query.split("=")[0]}:`),
    ]);
  });

  test("counts its requests", async () => {
    const count = async () => metric(charon, await charon.leader(), "charon_uptime_aggregated_requests_total");
    const before = await count();
    await get("Admin", AGGREGATED);
    expect(await count()).toBe(before + 1);
  });

  test("both replicas answer alike, heartbeats included", async () => {
    const store = new Store();
    const secret = await system(charon).get(SECRETS, `${RELEASE.name}-control`);
    store.put(SECRETS, secret);
    const { ca, certificate: cert, key } = controlCredentials(store, `${RELEASE.namespace}/${secret.metadata.name}`);
    const options = {
      port: 9443,
      ca,
      cert,
      key,
      servername: OPERATOR_NAME,
      headers: { cookie: visitors.Admin.cookies(portal) },
    };
    const ask = async ({ address }) => (await send(portal + AGGREGATED, { ...options, address })).json();
    const [first, second] = await Promise.all(charon.cluster.pods("operator").map(ask));
    expect(first.aggregated_hosts[0].last_check).not.toBeNull();
    expect(second).toEqual(first);
  });
});

describe("a User", () => {
  test("sees only its hosts, their monitors and their certificates", async () => {
    expect(ids((await json("User", "/api/v1/hosts")).hosts)).toEqual([`${mine.name}/wiki`]);
    expect(ids((await json("User", "/api/v1/monitors")).monitors)).toEqual([
      `${mine.name}/wiki`,
      `${mine.name}/resting`,
    ]);
    expect(ids((await json("User", AGGREGATED)).aggregated_hosts)).toEqual([`backend.${mine.name}`]);
    expect((await json("User", "/api/v1/certificates")).certificates).toMatchObject([
      { id: `${mine.name}/wiki-auto`, issuer: expect.any(String), not_after: expect.any(String) },
    ]);
  });

  test("finds another's host on no page that shows it to an Admin", async () => {
    await charon.fetch(`https://${theirs.domain("shop")}/`);
    for (const path of ["/", "/hosts", "/monitors", "/certificates", "/logs"]) {
      const theirName = new RegExp(`[./>]${theirs.name}[./<"]`);
      await expect.poll(async () => (await get("Admin", path)).body, { message: path }).toMatch(theirName);
      expect((await get("User", path)).body, path).not.toMatch(theirName);
    }
  });

  test("gets 404 for another's host or monitor, and cannot ask for its check", async () => {
    for (const route of Object.keys(ROUTES).filter((route) => /(hosts|monitors)\/:/.test(route))) {
      const [method, path] = route.replace(":namespace/:name", `${theirs.name}/shop`).split(" ");
      const answer = await visitors.User.fetch(portal + path, { method, headers: { origin: portal } });
      expect(answer.status, route).toBe(404);
    }
    expect((await theirs.get(UPTIME_MONITORS, "shop")).metadata.annotations).toBeUndefined();
  });

  test("reads its own hosts' requests, from every proxy", async () => {
    const pods = charon.cluster.pods("proxy");
    for (const { address, name } of pods) {
      for (const host of [mine.domain("wiki"), theirs.domain("shop")])
        await charon.fetch(`https://${host}/seen/${name}`, { address, port: 8443 });
    }
    // Encoded, or these very requests would be among those that they find.
    const seen = async (role) =>
      (await json(role, "/api/v1/logs?q=%2Fseen%2F")).entries.map(({ site, uri }) => site + uri).sort();
    await expect.poll(() => seen("Admin")).toHaveLength(4);
    expect(await seen("User")).toEqual(pods.map(({ name }) => `${mine.name}/wiki/seen/${name}`).sort());
  });

  test("is told by the address tester of its own hosts only", async () => {
    const explain = (role, domain, from = "217.80.0.1") => json(role, `/api/v1/explain?url=${domain}&from=${from}`);
    expect(await explain("User", mine.domain("wiki"))).toMatchObject({
      verdict: "Admitted",
      client: { country: "DE" },
    });
    expect(await explain("User", theirs.domain("shop"))).toMatchObject({ verdict: "Refused", status: 404, host: null });
    expect(await explain("Admin", theirs.domain("shop"))).toMatchObject({ host: `${theirs.name}/shop` });
    expect((await explain("User", mine.domain("wiki"), "nowhere")).error).toContain("query.from");
  });
});

describe("API keys", () => {
  test("stand for their user under /api/ and nowhere else", async () => {
    expect((await withKey(userKey, "/api/v1/me")).json()).toMatchObject({ name: "user", role: "User" });
    expect((await withKey(userKey, "/api/v1/audit")).status).toBe(403);
    expect((await withKey(userKey, "/hosts")).status).toBe(302);
    expect((await withKey(`${userKey}0`, "/api/v1/me")).status).toBe(401);
  });

  test("can ask for a check, which adds a heartbeat", async () => {
    const path = `/api/v1/monitors/${mine.name}/wiki`;
    const { requested_at: at } = (await withKey(userKey, `${path}/check`, { method: "POST" })).json();
    await expect.poll(async () => (await mine.status(UPTIME_MONITORS, "wiki")).lastHandledRequest).toBe(at);
    expect((await withKey(userKey, path)).json().heartbeats.length).toBeGreaterThan(1);
  });
});

describe("the status page", () => {
  test("shows public monitors with bars and incidents, and nothing internal", async () => {
    const { body } = await get("anonymous", "/status");
    expect(
      [...body.matchAll(/<h2>(\S+) <span class="badge (\w+)"/g)].map(([, name, state]) => `${name} ${state}`),
    ).toEqual(["direct down", "shop down", "wiki up"]);
    expect(body.match(/<rect class="/g)).toHaveLength(90);
    expect(body.match(/Ongoing/g)).toHaveLength(2);
    const badge = await get("anonymous", `/status/${mine.name}/direct/badge.svg`);
    expect([badge.headers["content-type"], badge.body]).toEqual([
      "image/svg+xml",
      expect.stringContaining("direct: Down"),
    ]);
    const { diagnosis, history } = await mine.status(UPTIME_MONITORS, "direct");
    const internal = [
      brokenApp.ip,
      "inner-path",
      "backend",
      ".test",
      "unlisted",
      diagnosis.summary,
      history.at(-1).reason,
    ];
    for (const text of internal) expect(body + badge.body).not.toContain(text);
  });

  test("has no badge for a monitor that is not public", async () => {
    expect((await get("anonymous", `/status/${theirs.name}/unlisted/badge.svg`)).status).toBe(404);
    expect((await get("anonymous", `/status/${theirs.name}/shop/badge.svg?show=uptime`)).body).toContain("shop: 0%");
  });

  test("speaks each reader's language", async () => {
    for (const [language, word] of Object.entries({
      de: "Störungen",
      es: "Incidentes",
      fr: "En panne",
      zh: "故障记录",
    }))
      expect((await charon.fetch(`${portal}/status`, { headers: { "accept-language": language } })).body).toContain(
        word,
      );
  });
});

describe("every route", () => {
  test("is in the table", () => {
    const parts = { metrics: new Registry(), url: portal };
    const install = { config: { portal: { oidc } }, cache: { secrets: { claim() {} } } };
    const routes = portalApp(parts, featuresOf(parts, install)).routes.map(({ method, path }) => `${method} ${path}`);
    expect(new Set(routes)).toEqual(new Set(["ALL /*", ...Object.keys(ROUTES)]));
  });

  test("of the API is in the OpenAPI document", async () => {
    const { paths } = await json("anonymous", "/api/v1/openapi.json");
    const documented = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ":$1")}`),
    );
    const elsewhere = [
      "GET /api/v1/push/:namespace/:name",
      "POST /api/v1/push/:namespace/:name",
      "POST /api/v1/emergency/security-reset",
    ];
    const served = Object.keys(ROUTES).filter((route) => route.includes(" /api/") && !route.endsWith(".json"));
    expect(documented.sort()).toEqual([...served, ...elsewhere].sort());
    expect(paths[AGGREGATED].get.parameters).toContainEqual(
      expect.objectContaining({
        name: "per_page",
        required: false,
        schema: expect.objectContaining({ type: "integer", default: 50 }),
      }),
    );
  });

  test("that changes something refuses a request from another origin", async () => {
    const forgeries = [{}, { origin: `https://${mine.domain("wiki")}` }, { "sec-fetch-site": "same-site" }];
    for (const route of Object.keys(ROUTES).filter((route) => !route.startsWith("GET"))) {
      for (const headers of forgeries)
        expect((await visitors.Admin.fetch(portal + pathOf(route), { method: "POST", headers })).status, route).toBe(
          403,
        );
    }
  });

  // Last, since the table ends by signing out.
  test.each(Object.entries(ROUTES))("%s answers the roles with %j", async (route, expected) => {
    const options = { method: route.split(" ")[0], headers: { origin: portal } };
    const answers = await Promise.all(ROLES.map((role) => visitors[role].fetch(portal + pathOf(route), options)));
    expect(answers.map(({ status }) => status)).toEqual(expected);
  });
});
