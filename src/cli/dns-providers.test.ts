import { expect, test, vi } from "vitest";
import { parse } from "yaml";
import { PROVIDER_TYPES } from "../features/certificates/dns/registry.ts";
import { dnsProvidersCommand } from "./dns-providers.ts";

function run(...args) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  dnsProvidersCommand()
    .exitOverride()
    .configureOutput({ writeErr() {} })
    .parse(args, { from: "user" });
  return log.mock.lastCall[0];
}

test("every type is listed under its own name, as text, JSON and YAML", () => {
  const listed = JSON.parse(run("-o", "json"));
  expect(listed.map(({ type }) => type)).toEqual(Object.keys(PROVIDER_TYPES));
  expect(parse(run("-o", "yaml"))).toEqual(listed);
  expect(run()).toMatch(/^RFC2136 +tsigKeyName tsigSecret +server \[tsigAlgorithm\]/m);
});

test("one type is described in full, whatever its case", () => {
  expect(run("rfc2136")).toMatch(/^ +tsigKeyName +The name of the key\.$/m);
  expect(JSON.parse(run("webhook", "-o", "json")).credentials).toMatchObject([{ key: "token", optional: true }]);
});

test("an unknown type or format is answered with the choices", () => {
  expect(() => run("Cloudfare")).toThrow("Give one of Cloudflare, Route53");
  expect(() => run("-o", "xml")).toThrow("json, yaml");
});
