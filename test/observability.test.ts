import { beforeAll, describe, expect, test } from "vitest";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { useCharon } from "./harness/charon.ts";
import { echoOverWebSocket, serve } from "./harness/hosts.ts";
import { untilGuardsKnown } from "./harness/replicas.ts";
import { addUser, portalUrl, Visitor } from "./harness/sign-in.ts";
import { startUpstream } from "./harness/upstream.ts";

const FRONT_PROXY = "127.0.0.2";

/** What the proxy has posted as OTLP. The Go tests decode it; here it is enough that the chart's values lead to it. */
let exported = "";

const charon = useCharon(async () => {
  const receiver = await startUpstream({
    async handler(request, response) {
      const body = Buffer.concat(await request.toArray());
      exported += `${request.url} ${body}`;
      response.end();
    },
  });
  charon.cleanups.push(() => receiver.stop());
  const proxy = {
    replicas: 1,
    trustedProxies: [FRONT_PROXY],
    clientAddressHeader: "CF-Connecting-IP",
    allowUnderscoreHeaders: true,
    tracing: { endpoint: receiver.url, sampleRatio: 1 },
    env: [{ name: "OTEL_BSP_SCHEDULE_DELAY", value: "100" }],
  };
  return { values: { operator: { replicas: 1 }, proxy } };
});

async function hostWith(spec, upstream) {
  const t = await charon.tenant();
  await t.upstream("app", upstream);
  return serve(t, spec);
}

describe.concurrent("a host", () => {
  test("gets the client's address and underscore headers as the chart says, and its requests are traced", async ({
    expect,
  }) => {
    const url = await hostWith({ headers: { request: { set: { "X-Tenant": "a" } } } });
    const headers = { "cf-connecting-ip": "192.0.2.1", api_key: "k", x_tenant: "b", x_forwarded_user: "root" };
    const answer = await charon.fetch(url, { from: FRONT_PROXY, headers });
    const [id, seen] = [answer.headers["x-request-id"], answer.json().headers];
    expect(seen).toMatchObject({ "x-real-ip": "192.0.2.1", "x-request-id": id, "x-tenant": "a", api_key: "k" });
    expect(Object.keys(seen).filter((name) => name.includes("_"))).toEqual(["api_key"]);
    await expect.poll(() => exported).toMatch(new RegExp(`^/v1/traces .*${id}`, "s"));
  });

  test("without WebSockets ignores any other offer to upgrade", async ({ expect }) => {
    const url = await hostWith({ websockets: false });
    const answer = await charon.fetch(url, { headers: { connection: "upgrade", upgrade: "TLS/1.2" } });
    expect([answer.status, answer.json().headers.upgrade]).toEqual([200, undefined]);
    await expect(echoOverWebSocket(charon, url, "hello")).rejects.toThrow("403");
  });

  test("that compresses accepts a PUT with the ETag that it gave out", async ({ expect }) => {
    function handler({ method, headers }, response) {
      const status = method === "PUT" && headers["if-match"] !== '"v1"' ? 412 : 200;
      response.writeHead(status, { "content-type": "text/plain", etag: '"v1"' }).end("words ".repeat(1000));
    }
    const url = await hostWith({ compress: true }, { handler });
    const { headers } = await charon.fetch(url, { headers: { "accept-encoding": "gzip" } });
    expect(headers).toMatchObject({ "content-encoding": "gzip", etag: '"v1-gzip"' });
    const put = (tag) => charon.code(url, { method: "PUT", headers: { "if-match": tag } });
    expect([await put(headers.etag), await put('"v0-gzip"')]).toEqual([200, 412]);
  });
});

describe("the portal's log", () => {
  const [admin, member] = [new Visitor(charon), new Visitor(charon)];
  let [portal, served, failed] = [];

  beforeAll(async () => {
    const t = await charon.tenant();
    await t.upstream("app", {
      handler: ({ url, socket }, response) => (url === "/" ? response.end() : socket.destroy()),
    });
    const spec = { domains: [t.domain("wiki")], upstream: { service: "app" }, login: true, monitor: false };
    const [url, { status }, ada, max] = await Promise.all([
      portalUrl(charon),
      t.add(PROXY_HOSTS, "wiki", spec),
      addUser(charon, "ada", { role: "Admin" }),
      addUser(charon, "max", { access: { except: [`${t.name}/wiki`] } }),
    ]);
    portal = url;
    await untilGuardsKnown(charon, status.url);
    [served] = await Promise.all([admin.signIn(`${status.url}/`, ada), member.signIn(`${portal}/login`, max)]);
    failed = await admin.fetch(`${status.url}/broken`);
  });

  async function found(visitor, text) {
    const { entries } = (await visitor.fetch(`${portal}/api/v1/logs?q=${text}`)).json();
    return entries.filter(({ site }) => site.endsWith("/wiki"));
  }
  const idOf = ({ headers }) => headers["x-request-id"];

  test("finds a request by its id, and tells an admin who made it and what failed", async () => {
    const facts = { user: "ada@example.com", upstream: expect.stringMatching(/:\d+$/) };
    expect(await found(admin, idOf(served))).toMatchObject([{ ...facts, upstream_status: 200, error: null }]);
    const [entry] = await found(admin, idOf(failed));
    expect(entry).toMatchObject({ ...facts, status: 502, upstream_status: null, error: expect.any(String) });
    const { body } = await admin.open(`${portal}/logs?q=%2Fbroken`);
    for (const text of [entry.request_id, entry.user, entry.upstream, entry.error]) expect(body).toContain(text);
  });

  test("tells a User neither, not even through a search", async () => {
    const hidden = { user: null, upstream: null, error: null };
    expect(await found(member, idOf(failed))).toMatchObject([{ ...hidden, status: 502 }]);
    expect(await found(member, "ada%40example.com")).toEqual([]);
    expect(await found(admin, "ada%40example.com")).not.toEqual([]);
  });
});
