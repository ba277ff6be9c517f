import { inspect } from "node:util";
import { expect, test } from "vitest";
import { basicToken, proxySettingsOf } from "./proxy-settings.ts";

const read = (env) => proxySettingsOf(env, "cluster.local");

test("without a proxy there are no settings", () => {
  expect(read({ NO_PROXY: "a.test", HTTPS_PROXY: "", http_proxy: " " })).toBeUndefined();
});

test("upper case wins unless it is empty, and a value without a scheme is plain HTTP", () => {
  const env = { HTTPS_PROXY: "https://a.test", https_proxy: "b.test", HTTP_PROXY: "", http_proxy: "c.test:3128" };
  const expected = { https: "https://a.test/", http: "http://c.test:3128/", noProxy: "d.test" };
  expect(read({ ...env, no_proxy: "d.test" })).toMatchObject(expected);
});

test.each([
  ["corp%5Cme:p%40ss%2F", "corp\\me:p@ss/"],
  ["me:100%", "me:100%"],
  ["me:a@b:c+d", "me:a@b:c+d"],
  ["token", "token:"],
])("the credentials %s are sent as %s", (written, sent) => {
  expect(basicToken(new URL(read({ HTTP_PROXY: `${written}@[::1]:3128` }).http))).toBe(btoa(sent));
});

test.each([
  "http://me:hunter2@",
  "http://me:hunter2@proxy.test:port",
  "http://me:hunter2@proxy.test:0",
  "http://me:hunter2@proxy test",
  "http://hunter2:12/34@proxy.test",
  "http://hunter2:#1@proxy.test",
  "socks5://me:hunter2@proxy.test",
  "hunter2://proxy.test",
])("%s is refused by the variable's name, and is not quoted", (value) => {
  const error = thrownBy(() => read({ https_proxy: value }));
  expect(error.message).toMatch(/^https_proxy .*http:\/\//);
  expect(inspect(error)).not.toContain("hunter2");
});

function thrownBy(work) {
  try {
    return work();
  } catch (error) {
    return error;
  }
}
