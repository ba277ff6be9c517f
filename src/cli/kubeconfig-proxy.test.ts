import { once } from "node:events";
import { mkdtempSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { debianProgram } from "../../test/harness/debian.ts";
import { overTls, startForwardProxy } from "../../test/harness/forward-proxy.ts";
import { freePort } from "../../test/harness/name-server.ts";
import { testAuthority } from "../../test/harness/pki.ts";
import { startUpstream } from "../../test/harness/upstream.ts";
import { Processes, readLog } from "../local/processes.ts";
import { KubeClient } from "../platform/kube/client.ts";
import { loadContext } from "./kubeconfig.ts";
import { proxyFor } from "./kubeconfig-proxy.ts";

const microsocks = await debianProgram("microsocks");
const directory = mkdtempSync(join(tmpdir(), "charon-kubeconfig-"));
const processes = new Processes(directory);
const authority = await testAuthority();
const secret = await authority.issue(["api.example", "localhost"]);
const api = await startUpstream({ tls: { cert: secret["tls.crt"], key: secret["tls.key"] } });
const proxy = await startForwardProxy({ hosts: { "api.example": "127.0.0.1" }, login: "me:s3cret" });
const front = await overTls(proxy, secret);
afterAll(() => Promise.all([api, front, proxy, processes].map((running) => running.stop())));

/** What the server saw of a request that was made with this cluster entry and environment. */
async function seenWith(entry, env = {}) {
  const cluster = {
    server: `https://api.example:${api.port}`,
    "certificate-authority-data": btoa(authority.ca),
    ...entry,
  };
  const kubeconfig = join(directory, "config");
  const content = {
    clusters: [{ name: "c", cluster }],
    users: [{ name: "u", user: { token: "token" } }],
    contexts: [{ name: "x", context: { cluster: "c", user: "u" } }],
  };
  writeFileSync(kubeconfig, JSON.stringify(content));
  const client = new KubeClient((await loadContext({ kubeconfig, context: "x" }, env)).connection);
  return client.request("GET", "/version").finally(() => client.close());
}

const SEEN = { url: "/version", headers: { authorization: "Bearer token" } };

test("the API server is reached through HTTPS_PROXY, or through a proxy-url that has TLS", async () => {
  expect(await seenWith({}, { HTTPS_PROXY: `me:s3cret@${proxy.host}` })).toMatchObject(SEEN);
  expect(await seenWith({ "proxy-url": `https://me:s3cret@localhost:${front.port}` })).toMatchObject(SEEN);
  expect(proxy.asked()).toEqual(Array(2).fill(`api.example:${api.port}`));
});

test("the API server is reached through a SOCKS5 proxy", async () => {
  const [port, log] = [await freePort("127.0.0.1"), join(directory, "log")];
  processes.start([microsocks.path, "-i", "127.0.0.1", "-p", String(port)], { log, env: microsocks.env });
  await vi.waitFor(() => once(connect(port, "127.0.0.1").end(), "connect"), { timeout: 10_000 });
  const entry = { server: api.url, "tls-server-name": "api.example", "proxy-url": `socks5://127.0.0.1:${port}` };
  expect(await seenWith(entry)).toMatchObject(SEEN);
  expect(readLog(log)).toContain(`connected to 127.0.0.1:${api.port}`);
});

test.each([
  [{ server: "https://api.test" }, { HTTP_PROXY: "a.test" }, undefined],
  [{ server: "http://api.test" }, { http_proxy: "a.test" }, "http://a.test/"],
  [{ server: "https://10.0.0.1:6443" }, { HTTPS_PROXY: "a.test", NO_PROXY: "10.0.0.0/8" }, undefined],
  [{ server: "https://127.0.0.1:6443" }, { HTTPS_PROXY: "not a URL" }, undefined],
  [
    { server: "https://127.0.0.1", proxyUrl: "http://b.test" },
    { HTTPS_PROXY: "a.test", NO_PROXY: "*" },
    "http://b.test/",
  ],
])("the proxy for %j with %j is %s", (cluster, env, expected) => {
  expect(proxyFor({ name: "c", ...cluster }, env)).toBe(expected);
});
