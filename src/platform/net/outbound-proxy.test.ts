import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { overTls, startForwardProxy } from "../../../test/harness/forward-proxy.ts";
import { freePort } from "../../../test/harness/name-server.ts";
import { testAuthority } from "../../../test/harness/pki.ts";
import { startUpstream } from "../../../test/harness/upstream.ts";
import { describeError } from "../../runtime/errors.ts";
import { AddressDenied, DenyList } from "./deny-list.ts";
import { Dialer } from "./dialer.ts";
import { createHttp } from "./http.ts";
import { OutboundProxy } from "./outbound-proxy.ts";
import { proxySettingsOf } from "./proxy-settings.ts";
import { NameResolver } from "./resolver.ts";
import { Trust } from "./trust.ts";

const DENIED = "127.0.0.9";
const authority = await testAuthority();
const secret = await authority.issue(["app.example", "proxy.test"]);
const plain = await startUpstream({});
const secure = await startUpstream({ tls: { cert: secret["tls.crt"], key: secret["tls.key"] } });
const hosts = { "app.example": "127.0.0.1", "other.example": "127.0.0.1", "mixed.test": "127.0.0.1" };
const tinyproxy = await startForwardProxy({ address: DENIED, hosts, login: "charon:s3cret" });
const front = await overTls(tinyproxy, secret);
afterAll(() => Promise.all([plain, secure, front, tinyproxy].map(({ stop }) => stop())));
const PROXY = `charon:s3cret@${tinyproxy.host}`;

function through(env, { roots = authority.ca, servers = ["127.0.0.1:9"] } = {}) {
  const known = `127.0.0.1 proxy.test mixed.test\n${DENIED} mixed.test`;
  const dialer = new Dialer(new NameResolver({ servers, hosts: known, resolvConf: "" }), new DenyList([DENIED]));
  const trust = new Trust(roots);
  const proxy = new OutboundProxy(proxySettingsOf(env, "k8s.test"), dialer, trust);
  const http = createHttp(dialer, trust.publicAnd([]), { proxy });
  return { proxy, get: (url) => http({ url }) };
}

const both = (value) => ({ HTTP_PROXY: value, HTTPS_PROXY: value });

test("each scheme has its variable, and what is not HTTP has none", () => {
  const { proxy } = through({ HTTP_PROXY: "plain.test", HTTPS_PROXY: "secure.test" });
  const serversOf = (schemes) => schemes.map((it) => proxy.routeTo(`${it}:`, { host: "a.test", port: 1 })?.server.host);
  expect(serversOf(["http", "ws", "grpc"])).toEqual(Array(3).fill("plain.test"));
  expect(serversOf(["https", "wss", "grpcs"])).toEqual(Array(3).fill("secure.test"));
  expect(serversOf(["tcp", "tls", "dns"])).toEqual([undefined, undefined, undefined]);
  expect(through({ HTTP_PROXY: PROXY }).proxy.routeTo("https:", { host: "a.test", port: 443 })).toBeUndefined();
});

test("loopback, Services and what NO_PROXY names are reached directly", () => {
  const { proxy } = through({ ...both(PROXY), NO_PROXY: "corp.test,10.0.0.0/8" });
  const loopback = ["localhost", "a.localhost.", "127.3.2.1", "127.9", "::1", "::ffff:127.0.0.1", "0.0.0.0", "::"];
  const inside = ["app", "app.", "app.ns.svc", "app.ns.svc.k8s.test.", "git.corp.test", "10.1.2.3"];
  const outside = ["app.ns", "svc.test", "notk8s.test", "192.0.2.1", "2001:db8::1"];
  const isProxied = (host) => proxy.routeTo("https:", { host, port: 443 });
  expect([...loopback, ...inside, ...outside].filter(isProxied)).toEqual(outside);
});

test.each([
  ["a plain proxy at a denied address", PROXY],
  ["a proxy with TLS", `https://charon:s3cret@proxy.test:${front.port}`],
])("%s reaches a name that only it resolves, and the target sees no credentials", async (_, url) => {
  for (const origin of [`http://app.example:${plain.port}`, `https://app.example:${secure.port}`]) {
    const seen = JSON.parse((await through(both(url)).get(`${origin}/a?b`)).text);
    expect(seen).toMatchObject({ url: "/a?b", headers: { host: new URL(origin).host } });
    expect(seen.headers).not.toHaveProperty("proxy-authorization");
  }
});

test("the certificates of the proxy and of the target are both verified", async () => {
  const untrusted = through(both(`https://proxy.test:${front.port}`), { roots: "" });
  const message = await untrusted.get(`http://app.example:${plain.port}`).catch(describeError);
  expect(message).toMatch(/^the outbound proxy proxy.test:\d+ opened no tunnel: .*certificate/);
  await expect(through(both(PROXY)).get(`https://other.example:${secure.port}`)).rejects.toThrow("altnames");
});

test("a denied address, or a name that has one among others, is not asked of the proxy", async () => {
  const { proxy, get } = through(both(PROXY));
  const before = tinyproxy.asked();
  await expect(get(`http://mixed.test:${plain.port}`)).rejects.toBeInstanceOf(AddressDenied);
  const route = { server: new URL(`http://${PROXY}`), target: { host: DENIED, port: tinyproxy.port } };
  await expect(proxy.tunnel(route, AbortSignal.timeout(9_000))).rejects.toBeInstanceOf(AddressDenied);
  expect(tinyproxy.asked()).toEqual(before);
});

test("a name server that never answers does not stop a call", async () => {
  const silent = createSocket("udp4");
  onTestFinished(() => silent.close());
  await once(silent.bind(0, "127.0.0.1"), "listening");
  const { get } = through(both(PROXY), { servers: [`127.0.0.1:${silent.address().port}`] });
  expect(await get(`http://app.example:${plain.port}`)).toMatchObject({ status: 200 });
});

const closed = await freePort("127.0.0.1");

test.each(
  [
    [tinyproxy.host, "app.example", "asks for credentials (407)"],
    [`charon:s3cret-not@${tinyproxy.host}`, "app.example", "refuses the credentials"],
    [PROXY, "barred.example", `refuses to connect to barred.example:${closed} (403)`],
    [PROXY, "app.example", `could not connect to app.example:${closed} (500)`],
    [`charon:s3cret@127.0.0.1:${closed}`, "app.example", "opened no tunnel: connect ECONNREFUSED"],
  ].map(([url, host, words]) => ({ url, host, words, title: words.replace(`:${closed}`, "") })),
)("an error says that the proxy $title", async ({ url, host, words }) => {
  const message = await through(both(url)).get(`https://${host}:${closed}`).catch(describeError);
  expect(message).toContain(`the outbound proxy ${url.split("@").at(-1)} ${words}`);
  expect(message).not.toContain("s3cret");
});

test("bytes that arrive together with the proxy's answer are kept", async () => {
  const server = createServer((socket) => socket.once("data", () => socket.end("HTTP/1.1 200 OK\r\n\r\nhello")));
  onTestFinished(() => server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { proxy } = through(both(`127.0.0.1:${server.address().port}`));
  const socket = await proxy.tunnel(proxy.routeTo("grpc:", { host: "a.test", port: 80 }), AbortSignal.timeout(9_000));
  expect((await socket.toArray()).join("")).toBe("hello");
});
