import { once } from "node:events";
import { connect } from "node:tls";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { NAMESPACES } from "../src/api/core.ts";
import { ALLOWED_DOMAINS } from "../src/api/domain.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { useCharon } from "./harness/charon.ts";
import { echoOverWebSocket, plainSpec, serve } from "./harness/hosts.ts";

const charon = useCharon({ values: { operator: { replicas: 1 } } });

const seen = async (url, options) => (await charon.fetch(url, options)).json();
const location = async (url, options) => (await charon.fetch(url, options)).headers.location;

async function tenantWith(...services) {
  const tenant = await charon.tenant();
  await Promise.all(services.map((name) => tenant.upstream(name)));
  return tenant;
}

describe.concurrent("locations", () => {
  test.for(["/api", "/api/"])("%s matches whole segments, and the longest prefix wins in any order", async (path) => {
    const t = await tenantWith("app", "api", "v2");
    const locations = [
      { path, upstream: { service: "api" } },
      { path: "/api/v2", upstream: { service: "v2" } },
    ];
    for (const url of [await serve(t, { locations }), await serve(t, { locations: locations.toReversed() }, "other")]) {
      const paths = ["/api", "/api/", "/api/x", "/apix", "/api/v2/x", "/api/v2x", "/"];
      const answers = await Promise.all(paths.map((one) => seen(url + one)));
      expect(answers.map(({ name }) => name)).toEqual(["api", "api", "api", "app", "v2", "api", "app"]);
    }
  });

  test("stripPrefix removes the prefix and leaves the rest as it was sent", async () => {
    const url = await serve(await tenantWith("app"), { locations: [{ path: "/api", stripPrefix: true }] });
    expect((await seen(`${url}/api`)).url).toBe("/");
    expect((await seen(`${url}/api?a=1`)).url).toBe("/?a=1");
    expect((await seen(`${url}/API/a%2Fb//c?d=%20&e`)).url).toBe("/a%2Fb//c?d=%20&e");
  });

  test("a path may hold spaces, braces and other scripts", async () => {
    const paths = { "/my files": "/my%20files", "/{id}": "/%7Bid%7D", "/Über": "/%C3%BCber", "/a%20b": "/a%20b" };
    const locations = Object.keys(paths).map((path) => ({ path, stripPrefix: true }));
    const url = await serve(await tenantWith("app"), { locations });
    for (const path of Object.values(paths)) expect((await seen(`${url}${path}/x`)).url, path).toBe("/x");
  });

  test("an exact path comes first, then expressions in their order, then the longest prefix", async () => {
    const answering = (path, match, body = `${match} ${path}`) => ({ path, match, respond: { body } });
    const locations = [
      answering("/a", "StartsWith"),
      answering("/a/b", "Prefix"),
      answering("/a", "Prefix"),
      answering("x$", "Regex"),
      answering("^/a/b/.", "Regex"),
      answering("/a/b/x", "Exact"),
    ];
    const url = await serve(await tenantWith(), { respond: { body: "host" }, locations });
    const paths = ["/a/b/x", "/a/b/xx", "/a/b/c", "/a/b", "/a/c", "/ab", "/b"];
    const bodies = await Promise.all(paths.map(async (path) => (await charon.fetch(url + path)).body));
    expect(bodies).toEqual([
      "Exact /a/b/x",
      "Regex x$",
      "Regex ^/a/b/.",
      "Prefix /a/b",
      "Prefix /a",
      "StartsWith /a",
      "host",
    ]);
  });

  test("a method, header, cookie or query parameter picks among locations with one path", async () => {
    const conditions = {
      method: { methods: ["delete"] },
      header: { headers: { "x-canary": "{env.HOME}" } },
      cookie: { cookies: { beta: "1" } },
      query: { query: { lang: "de ch" } },
    };
    const locations = Object.entries(conditions).map(([body, when]) => ({ path: "/", when, respond: { body } }));
    const url = await serve(await tenantWith(), { respond: { body: "host" }, locations });
    const body = async (path, options) => (await charon.fetch(url + path, options)).body;
    expect(await body("/?lang=de+ch")).toBe("query");
    expect(await body("/?lang=de+ch", { headers: { cookie: "a=b; beta=1" } })).toBe("cookie");
    expect(await body("/", { headers: { "X-CANARY": "{env.HOME}", cookie: "beta=1" } })).toBe("header");
    expect(await body("/", { method: "DELETE", headers: { "x-canary": "{env.HOME}" } })).toBe("method");
    expect(await body("/?lang=de", { headers: { "x-canary": "never", cookie: "beta=11" } })).toBe("host");
  });

  test("a rewrite takes an expression's groups as they were sent, and keeps the query", async () => {
    const locations = [
      { path: "^/v([0-9]+)/(.*)", match: "Regex", rewrite: "/api/$2/über/$1" },
      { path: "/old.", match: "StartsWith", replacePrefix: "/new-" },
      { path: "/cut", match: "StartsWith", stripPrefix: true },
      { path: "/health", rewrite: "/healthz" },
      { path: "^/go/(.*)", match: "Regex", rewrite: "/$1", redirect: { to: "https://other.test" } },
    ];
    const url = await serve(await tenantWith("app"), { locations });
    expect((await seen(`${url}/v2/a%2Fb%3F?c=d`)).url).toBe("/api/a%2Fb%3F/%C3%BCber/2?c=d");
    expect((await seen(`${url}/OLD.php/x`)).url).toBe("/new-php/x");
    expect([(await seen(`${url}/cutlery`)).url, (await seen(`${url}/cut`)).url]).toEqual(["/lery", "/"]);
    expect((await seen(`${url}/health/x`)).url).toBe("/healthz");
    expect(await location(`${url}/go/a?b`)).toBe("https://other.test/a?b");
  });

  test("other spellings meet the gates of an expression, and the block of a fixed 404", async () => {
    const t = await tenantWith("app");
    await t.add(ACCESS_LISTS, "office", { allow: { addresses: ["127.0.0.9"] } });
    const locations = [
      { path: "^/users/[^/]+/keys$", match: "Regex", when: { methods: ["GET"] }, accessLists: ["office"] },
      { path: "\\.env$", match: "Regex", respond: { status: 404 } },
    ];
    const url = await serve(t, { locations });
    for (const path of ["/users/a/keys", "/users/a%2Fb/keys", "/Users/a/keys/", "/users/a/keys;x"]) {
      const codes = [{}, { method: "HEAD" }, { from: "127.0.0.9" }].map((options) => charon.code(url + path, options));
      expect(await Promise.all(codes), path).toEqual([403, 403, 200]);
    }
    expect([await charon.code(`${url}/a/.env`), await charon.code(`${url}/a/.env;x`)]).toEqual([404, 403]);
  });

  test("the API server refuses an expression that is not RE2, and says why", async () => {
    const t = await tenantWith();
    const spec = plainSpec(t, { locations: [{ path: "^/(?!public)", match: "Regex" }] });
    await expect(t.add(PROXY_HOSTS, "app", spec)).rejects.toThrow(/locations\[0\].*unsupported Perl syntax/);
  });

  test("a location's headers and body limit take the place of the host's", async () => {
    const edits = (name) => ({ set: { [name]: "1" } });
    const url = await serve(await tenantWith("app"), {
      headers: { request: edits("x-host"), response: edits("x-host") },
      maxBodySize: 4,
      locations: [
        { path: "/request", headers: { request: edits("x-own") }, maxBodySize: 0 },
        { path: "/response", headers: { response: edits("x-own") } },
      ],
    });
    const names = (headers) => Object.keys(headers).filter((name) => /^x-(host|own)$/.test(name));
    const edited = (answer) => [...names(answer.json().headers), ...names(answer.headers)];
    expect(edited(await charon.fetch(`${url}/`))).toEqual(["x-host", "x-host"]);
    expect(edited(await charon.fetch(`${url}/request`))).toEqual(["x-own", "x-host"]);
    expect(edited(await charon.fetch(`${url}/response`))).toEqual(["x-host", "x-own"]);
    const post = (path) => charon.code(url + path, { method: "POST", body: "12345" });
    expect([await post("/request"), await post("/response")]).toEqual([200, 413]);
  });

  test("a fixed response is sent exactly as written", async () => {
    const body = '{"home":"{env.HOME}","odd":"\\{a\\} \\\\{ ü"}';
    const url = await serve(await tenantWith(), { respond: { status: 418, body, contentType: "application/json" } });
    expect(await charon.fetch(url)).toMatchObject({
      status: 418,
      body,
      headers: { "content-type": "application/json" },
    });
  });

  test("a host of locations alone answers 404 elsewhere", async () => {
    const locations = [{ path: "/api", upstream: { service: "app" } }];
    const url = await serve(await tenantWith("app"), { upstream: undefined, locations });
    expect([await charon.code(`${url}/api`), await charon.code(`${url}/`)]).toEqual([200, 404]);
  });
});

describe.concurrent("domains", () => {
  test("an unclaimed, disabled or deleted host gets 404", async ({ expect }) => {
    const t = await tenantWith("app");
    const url = await serve(t);
    expect(await charon.code(`http://${t.domain("nobody")}`)).toBe(404);
    await t.edit(PROXY_HOSTS, "app", { enabled: false });
    await t.until(PROXY_HOSTS, "app", "Ready", { reason: "Disabled" });
    expect(await charon.code(url)).toBe(404);
    await t.edit(PROXY_HOSTS, "app", { enabled: true });
    await t.ready(PROXY_HOSTS, "app");
    expect(await charon.code(url)).toBe(200);
    await t.delete(PROXY_HOSTS, "app");
    await expect.poll(() => charon.code(url)).toBe(404);
  });

  test("letter case, Unicode, a final dot and a port all spell the same host", async () => {
    const t = await tenantWith("app");
    await serve(t, { domains: [`${t.domain("Bücher")}.`], tls: { force: false } });
    const ascii = t.domain("xn--bcher-kva");
    expect((await t.status(PROXY_HOSTS, "app")).domains).toEqual([ascii]);
    for (const host of [ascii, ascii.toUpperCase(), `${ascii}.`, `${ascii}.:8443`]) {
      expect([await charon.code(`http://${host}`), await charon.code(`https://${host}`)], host).toEqual([200, 200]);
    }
  });

  test("a wildcard stands for one label, and an exact name beats it", async () => {
    const t = await tenantWith("app", "exact");
    await serve(t, { domains: [t.domain("*")], tls: {} });
    await serve(t, { upstream: { service: "exact" }, tls: {} }, "exact");
    expect((await seen(`https://${t.domain("any")}`)).name).toBe("app");
    expect((await seen(`https://${t.domain("exact")}`)).name).toBe("exact");
    expect(await location(`http://${t.domain("any")}/a`)).toBe(`https://${t.domain("any")}:8443/a`);
    expect(await charon.code(`http://${t.domain("a.b")}`)).toBe(404);
    expect(await charon.code(`http://${t.name}.test`)).toBe(404);
  });

  test("the incumbent keeps a domain even from an older host, and hands it over when deleted", async () => {
    const [older, incumbent] = [await tenantWith("older"), await tenantWith("app")];
    const own = await serve(older, { upstream: { service: "older" } });
    const url = await serve(incumbent);
    await older.edit(PROXY_HOSTS, "app", { domains: [older.domain(), incumbent.domain().toUpperCase()] });
    await older.until(PROXY_HOSTS, "app", "Accepted", {
      status: "False",
      reason: "DomainConflict",
      message: expect.stringMatching(`spec.domains.1.*${incumbent.name}/app`),
    });
    expect([(await seen(url)).name, (await seen(own)).name]).toEqual(["app", "older"]);
    await incumbent.delete(PROXY_HOSTS, "app");
    await older.ready(PROXY_HOSTS, "app");
    expect((await seen(url)).name).toBe("older");
  });

  test("a namespace claims only its allowed domains, and follows the annotation", async ({ expect }) => {
    const t = await charon.tenant({ [ALLOWED_DOMAINS]: "*.granted.test, one.test" });
    await t.upstream();
    await t.create(PROXY_HOSTS, "app", plainSpec(t, { domains: ["a.granted.test", "one.test", "ungranted.test"] }));
    const message = expect.stringContaining("spec.domains[2]");
    await t.until(PROXY_HOSTS, "app", "Accepted", { reason: "DomainNotAllowed", message });
    await t.until(PROXY_HOSTS, "app", "Programmed", { status: "True" });
    const codes = () => Promise.all(["a.granted", "one", "ungranted"].map((x) => charon.code(`http://${x}.test`)));
    expect(await codes()).toEqual([200, 200, 404]);
    const annotations = { [ALLOWED_DOMAINS]: "ungranted.test" };
    await t.client.patch(NAMESPACES, { name: t.name }, { metadata: { annotations } });
    await expect.poll(codes).toEqual([404, 404, 200]);
  });
});

describe.concurrent("redirects", () => {
  test("a redirect host keeps path and query", async () => {
    const url = await serve(await charon.tenant(), { redirect: { to: "https://new.test/" } });
    expect(await charon.fetch(`${url}/a?b=1`)).toMatchObject({
      status: 301,
      headers: { location: "https://new.test/a?b=1" },
    });
    expect(await location(`${url}/a%2Fb?c={env.HOME}`)).toBe("https://new.test/a%2Fb?c={env.HOME}");
  });

  test("a location redirects to a fixed target, or moves a subtree within its host", async () => {
    const url = await serve(await tenantWith("app"), {
      locations: [
        { path: "/fixed", redirect: { to: "https://new.test/?q={env.HOME}", status: 307, preservePath: false } },
        { path: "/old", stripPrefix: true, redirect: { to: "/new" } },
        { path: "/up", stripPrefix: true, redirect: { to: "/" } },
      ],
    });
    expect(await charon.fetch(`${url}/fixed/a?b`)).toMatchObject({
      status: 307,
      headers: { location: "https://new.test/?q={env.HOME}" },
    });
    expect(await location(`${url}/old/a?b=1`)).toBe(`${url}/new/a?b=1`);
    expect(new URL(await location(`${url}/up//other.test`), url).origin).toBe(url);
  });

  test("forced HTTPS believes X-Forwarded-Proto only from a trusted proxy", async () => {
    const t = await tenantWith("app");
    await serve(t, { tls: {} });
    const [url, headers] = [`http://${t.domain()}/a?b=1`, { "x-forwarded-proto": "https" }];
    expect(await charon.code(url, { headers, from: "127.0.0.2" })).toBe(200);
    expect(await charon.code(url, { from: "127.0.0.2" })).toBe(308);
    expect(await location(url, { headers, from: "127.0.0.9" })).toBe(`https://${t.domain()}:8443/a?b=1`);
  });
});

describe.concurrent("headers", () => {
  test("values arrive as typed, in both directions", async () => {
    const values = ['{"a":1}', "{env.HOME}", "{http.request.host}", "\\{a\\}", "C:\\dir\\", "\\\\{", "}{", "$1 %s", ""];
    const set = Object.fromEntries(values.map((value, position) => [`x-value-${position}`, value]));
    const url = await serve(await tenantWith("app"), { headers: { request: { set }, response: { set } } });
    const response = await charon.fetch(url);
    expect(response.json().headers).toMatchObject(set);
    expect(response.headers).toMatchObject(set);
  });

  test("edits replace and remove what the client, the upstream and the proxy would send", async () => {
    const url = await serve(await tenantWith("app"), {
      headers: {
        request: { set: { "x-forwarded-proto": "https", "X-Team": "ours" }, remove: ["COOKIE", "x-real-ip"] },
        response: { set: { "content-type": "text/x-ours" }, remove: ["via", "server"] },
      },
    });
    const response = await charon.fetch(url, { headers: { cookie: "a=1", "x-team": "theirs" } });
    const { headers } = response.json();
    expect(headers).toMatchObject({ "x-forwarded-proto": "https", "x-team": "ours" });
    expect(headers.cookie ?? headers["x-real-ip"] ?? response.headers.via ?? response.headers.server).toBeUndefined();
    expect(response.headers["content-type"]).toBe("text/x-ours");
  });

  test("the upstream is told about the client, unless proxyHeaders is off", async () => {
    const t = await tenantWith("app");
    const options = { from: "127.0.0.9", headers: { "x-forwarded-for": "192.0.2.1", "x-real-ip": "192.0.2.1" } };
    expect((await seen(`${await serve(t)}:8080`, options)).headers).toMatchObject({
      "x-real-ip": "127.0.0.9",
      "x-forwarded-for": "127.0.0.9",
      "x-forwarded-proto": "http",
      "x-forwarded-host": `${t.domain()}:8080`,
      "x-forwarded-port": "8080",
    });
    const { headers } = await seen(await serve(t, { proxyHeaders: false }, "quiet"), options);
    expect(Object.keys(headers).filter((name) => name.startsWith("x-"))).toEqual(["x-request-id"]);
  });

  test("HSTS is sent over HTTPS only, on error pages too", async () => {
    const t = await charon.tenant();
    const upstream = await t.upstream();
    const url = await serve(t, { tls: { force: false, hsts: { enabled: true, subdomains: true, preload: true } } });
    const headers = { "strict-transport-security": "max-age=63072000; includeSubDomains; preload" };
    expect(await charon.fetch(url)).toMatchObject({ status: 200, headers });
    expect((await charon.fetch(`http://${t.domain()}`)).headers).not.toHaveProperty("strict-transport-security");
    upstream.stop();
    expect(await charon.fetch(url)).toMatchObject({ status: 502, headers });
  });
});

describe.concurrent("switches", () => {
  test("HTTP/2 and HTTP/3 are offered host by host", async () => {
    const t = await tenantWith("app");
    const [on, off] = await Promise.all([serve(t, { tls: {} }), serve(t, { tls: { http2: false } }, "old")]);
    async function negotiated(url) {
      const { address: host, port } = charon.cluster.https;
      const servername = new URL(url).host;
      const socket = connect({ host, port, servername, ca: charon.ca, ALPNProtocols: ["h2", "http/1.1"] });
      await once(socket, "secureConnect");
      socket.destroy();
      return socket.alpnProtocol;
    }
    expect([await negotiated(on), await negotiated(off)]).toEqual(["h2", "http/1.1"]);
    expect((await charon.fetch(on)).headers["alt-svc"]).toContain("h3");
    expect((await charon.fetch(off)).headers["alt-svc"]).toBeUndefined();
  });

  test("with websockets off an upgrade gets 403 and other requests are served", async () => {
    const url = await serve(await tenantWith("app"), { websockets: false });
    await expect(echoOverWebSocket(charon, url, "hello")).rejects.toThrow("403");
    expect(await charon.code(url)).toBe(200);
  });

  test("a body is served up to the limit and gets 413 past it, with or without a length", async () => {
    const url = await serve(await tenantWith("app"), { maxBodySize: "1Ki" });
    for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
      const post = (size) => charon.code(url, { method: "POST", headers, body: "x".repeat(size) });
      expect([await post(1024), await post(1025)]).toEqual([200, 413]);
    }
  });

  test("responses are compressed only where the host and the client both ask", async () => {
    const t = await charon.tenant();
    const text = "words ".repeat(1000);
    await t.upstream("app", { handler: (_, response) => response.setHeader("content-type", "text/plain").end(text) });
    const [on, off] = [await serve(t, { compress: true }), await serve(t, {}, "off")];
    const headers = { "accept-encoding": "gzip" };
    expect(String(gunzipSync((await charon.fetch(on, { headers })).bytes))).toBe(text);
    expect((await charon.fetch(on)).body).toBe(text);
    expect((await charon.fetch(off, { headers })).body).toBe(text);
  });
});
