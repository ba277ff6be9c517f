import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Questions } from "./check-thread.ts";
import { Checker } from "./checker.ts";

async function listening(answer: RequestListener) {
  const server = createServer(answer);
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { host: "127.0.0.1", port: (server.address() as AddressInfo).port };
}

function checkerWith(questions: Partial<Questions> = {}, servers = ["127.0.0.1:1"]) {
  const control = () => {
    throw new Error("no proxy pod is ready");
  };
  const settings = { resolver: { servers, hosts: "", resolvConf: "" }, deny: [], trustedRoots: "" };
  return new Checker(settings, { detour: () => undefined, control, ...questions });
}

function targetOf(url: string, more = {}) {
  return { url, spec: UPTIME_MONITORS.spec.parse({ url, ...more }), roots: [] };
}

test("a main thread that stalls for longer than the timeout fails no check", async () => {
  const { port } = await listening(() => {});
  const checker = checkerWith();
  const target = targetOf(`tcp://127.0.0.1:${port}`, { timeout: "1s" });
  await checker.check(target);
  const checked = checker.check(target);
  await setImmediate();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_500);
  const resumedAt = Date.now();
  const { up, startedAt, latencyMs } = await checked;
  expect(up).toBe(true);
  expect(startedAt + latencyMs).toBeLessThan(resumedAt);
});

test("a redirect's destination has its own detour", async () => {
  const first = await listening((_, answer) => answer.writeHead(302, { location: "http://second.test/" }).end());
  const second = await listening(({ headers }, answer) => answer.end(`this is ${headers.host}`));
  const checker = checkerWith({ detour: ({ host }) => (host === "first.test" ? first : second) });
  const target = targetOf("http://first.test/", { expect: { bodyMatches: "^this is second[.]test$" } });
  expect(await checker.check(target)).toMatchObject({ up: true });
});

test("a question that the main thread cannot answer fails the check with its reason", async () => {
  const { port } = await listening((_, answer) => answer.writeHead(403, { "charon-gate": "list" }).end());
  const target = { ...targetOf(`http://127.0.0.1:${port}/`), site: "home/wiki" };
  expect(await checkerWith().check(target)).toMatchObject({ up: false, message: "no proxy pod is ready" });
});

test("a thread that dies gives no result, and the next check starts another", async () => {
  const { port } = await listening(() => {});
  const servers = ["not an address"];
  const checker = checkerWith({}, servers);
  const target = targetOf(`tcp://127.0.0.1:${port}`);
  expect(await checker.check(target).catch(describeError)).toMatch(/the thread that makes checks died: .*address/);
  servers[0] = "127.0.0.1:1";
  expect(await checker.check(target)).toMatchObject({ up: true });
});
