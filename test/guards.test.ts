import { hashSync } from "bcryptjs";
import { beforeAll, describe, test, vi } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { EMERGENCY_PATH } from "../src/api/break-glass.ts";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { useCharon } from "./harness/charon.ts";
import { serve } from "./harness/hosts.ts";
import { untilGuardsKnown } from "./harness/replicas.ts";
import { addUser, clusterWide, portalUrl, system, Visitor } from "./harness/sign-in.ts";
import { openWebSocket } from "./harness/websocket.ts";

const charon = useCharon();

const PROXY_SERVICE = `${RELEASE.name}-proxy.${RELEASE.namespace}.svc.cluster.local`;
const WITHOUT_TRAIL = { proxyHeaders: false, headers: { request: { remove: ["CDN-Loop"] } } };

const proxyServiceUrl = () => `http://${PROXY_SERVICE}:${charon.cluster.http.port}`;
const podUrl = (component, port) => `http://${charon.cluster.pods(component)[0].address}:${port}`;
const socketTo = (url, options) => openWebSocket(charon, url.replace(/^http/, "ws"), options);
const untilClosed = (socket) => vi.waitUntil(() => !socket.isOpen(), 30_000);

describe.concurrent("an upstream that leads back to Charon", () => {
  test("a loop through the proxy Service ends with 508, and a chain of two hosts is served", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream();
    const toHost = (name) => ({ upstream: { url: proxyServiceUrl(), hostHeader: t.domain(name) } });
    const [self, ping, , front] = await Promise.all([
      serve(t, { upstream: { url: proxyServiceUrl() }, ...WITHOUT_TRAIL }, "self"),
      serve(t, { ...toHost("pong"), headers: { request: { set: { "CDN-Loop": "charon; hops=0" } } } }, "ping"),
      serve(t, { ...toHost("ping"), ...WITHOUT_TRAIL }, "pong"),
      serve(t, toHost("app"), "front"),
      serve(t),
    ]);
    for (const url of [self, ping]) expect(await charon.code(url, { headers: { connection: "cdn-loop" } })).toBe(508);
    expect((await charon.fetch(front)).json().name).toBe("app");
  });

  test.for(["proxy", "operator"])(
    "only the release's own hosts reach the %s's metrics",
    async (component, { expect }) => {
      const [t, upstream] = [await charon.tenant(), { url: podUrl(component, 9090) }];
      await t.create(SERVICES, "alias", { type: "ExternalName", externalName: new URL(upstream.url).hostname });
      const [direct, aliased, own] = await Promise.all([
        serve(t, { upstream, ...WITHOUT_TRAIL }),
        serve(t, { upstream: { service: "alias", port: 9090 } }, "alias"),
        serve(system(charon), { upstream }, `${component}-metrics`),
      ]);
      const manyHeaders = Object.fromEntries(Array.from({ length: 1_200 }, (_, i) => [`a${i}`, "1"]));
      for (const url of [direct, aliased])
        for (const headers of [{}, manyHeaders]) expect(await charon.code(`${url}/metrics`, { headers })).toBe(403);
      expect((await charon.fetch(`${own}/metrics`)).body).toContain("process_cpu_seconds_total");
    },
  );

  test.for(["proxy", "operator"])(
    "only the release's own monitors read the %s's metrics",
    async (component, { expect }) => {
      const t = await charon.tenant();
      const stateOf = async (tenant, path) => {
        const name = `${component}-${path}`;
        const url = `${podUrl(component, 9090)}/${path}`;
        await tenant.create(UPTIME_MONITORS, name, { url, failureThreshold: 1, expect: { status: ["200"] } });
        const settled = async () => /^(Up|Down)$/.exec((await tenant.status(UPTIME_MONITORS, name)).state ?? "")?.[0];
        await tenant.annotate(UPTIME_MONITORS, name, { "charon.dev/check-requested-at": "now" });
        return vi.waitUntil(settled, 30_000);
      };
      const states = [stateOf(t, "metrics"), stateOf(t, "healthz"), stateOf(system(charon), "metrics")];
      expect(await Promise.all(states)).toEqual(["Down", "Up", "Up"]);
    },
  );

  test("a tenant's host reaches the operator's push route, but not its emergency route", async ({ expect }) => {
    const url = await serve(await charon.tenant(), { upstream: { url: podUrl("operator", 8080) } });
    expect(await charon.code(url + EMERGENCY_PATH, { method: "POST" })).toBe(403);
    expect(await charon.code(`${url}/api/v1/push/none/none`)).toBe(401);
  });
});

describe.concurrent("an open WebSocket", () => {
  let portal;
  beforeAll(async () => {
    portal = await portalUrl(charon);
  });

  test("is closed when its address is denied, and others stay open", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream();
    await t.add(ACCESS_LISTS, "list", { deny: { addresses: ["192.0.2.1"] } });
    const url = await serve(t, { accessLists: ["list"] });
    const [denied, kept] = await Promise.all(
      ["127.0.0.8", "127.0.0.9"].map((localAddress) => socketTo(url, { localAddress })),
    );
    await t.edit(ACCESS_LISTS, "list", { deny: { addresses: ["127.0.0.8"] } });
    await untilClosed(denied);
    expect(await kept.echo("still here")).toBe("still here");
  });

  test("is closed when its host gains a password or sign-in", async () => {
    const t = await charon.tenant();
    await t.upstream();
    await t.secret("users", { auth: `ada:${hashSync("right", 4)}` });
    await t.add(ACCESS_LISTS, "list", { basicAuth: { secret: "users" } });
    for (const [name, edit] of Object.entries({ password: { accessLists: ["list"] }, login: { login: true } })) {
      const socket = await socketTo(await serve(t, {}, name));
      await t.edit(PROXY_HOSTS, name, edit);
      await untilClosed(socket);
    }
  });

  test("is closed when its user is disabled, deleted, loses access or signs out", async ({ expect }) => {
    const [t, users] = [await charon.tenant(), clusterWide(charon)];
    await t.upstream();
    const url = await serve(t, { login: true });
    await untilGuardsKnown(charon, url);
    const endings = {
      disabled: () => users.edit(CHARON_USERS, "disabled", { enabled: false }),
      deleted: () => users.delete(CHARON_USERS, "deleted"),
      barred: () => users.edit(CHARON_USERS, "barred", { access: { default: "Deny" } }),
      leaving: (visitor) => visitor.submit(`${portal}/logout`),
    };
    async function connect(name) {
      const visitor = new Visitor(charon);
      await visitor.signIn(url, await addUser(charon, name, { access: { default: "Allow" } }));
      return { name, visitor, socket: await socketTo(url, { headers: { cookie: visitor.cookies(url) } }) };
    }
    const [staying, ...others] = await Promise.all(["staying", ...Object.keys(endings)].map(connect));
    // An edit that changes the user's revision, but not their right to enter.
    await users.edit(CHARON_USERS, "staying", { displayName: "Still Here" });
    for (const { name, visitor, socket } of others) {
      expect(await socket.echo(name)).toBe(name);
      await endings[name](visitor);
      await untilClosed(socket);
    }
    expect(await staying.socket.echo("still here")).toBe("still here");
  });
});
