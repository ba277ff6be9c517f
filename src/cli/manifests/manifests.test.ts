import { expect, test } from "vitest";
import { decodeText } from "../../api/core.ts";
import { check } from "./check.ts";
import { readSources } from "./files.ts";
import { load } from "./load.ts";
import { redactedTables } from "./redact.ts";

const object = (kind, name, spec) =>
  `apiVersion: charon.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: ${name}}\nspec: ${spec}\n`;
const host = (name, more = "") =>
  object("ProxyHost", name, `{domains: [a.test], upstream: {url: "http://a.test"}${more}}`);
const run = (text) => check(load([{ file: "f", text }], "default"));

test("the examples have no fault", async () => {
  const { problems } = check(load(await readSources(["examples"]), "default"));
  expect(problems.filter(({ severity }) => severity === "fault")).toEqual([]);
});

test.for([
  ["UTF-16 and CRLF", decodeText(Buffer.from(`\ufeff${host("a").replaceAll("\n", "\r\n")}`, "utf16le"))],
  ["empty documents and other kinds", `---\n---\napiVersion: cert-manager.io/v1\nkind: Certificate\n---\n${host("a")}`],
  ["a List", `kind: List\nitems:\n- ${host("a").replaceAll("\n", "\n  ")}`],
  ["merge keys and nulls", host("a", ", <<: &on {enabled: yes}, redirect: null")],
])("%s read like a clean file", ([, text]) => {
  const { problems, entries } = run(text);
  expect([problems, redactedTables(entries)]).toEqual([[], redactedTables(run(host("a")).entries)]);
});

test.for([
  ['quote it, as in "NO"', 4, object("AccessList", "a", "{allow: {countries: [NO]}}")],
  ["did you mean force?", 4, host("a", ", tls: {forse: true}")],
  ["DomainConflict", 9, `${host("a")}---\n${host("b")}`],
  ["defined twice", 8, `${host("a")}---\n${host("a")}`],
  ["NotificationChannelNotFound", 4, object("UptimeMonitor", "a", '{url: "http://a.test", notify: [none]}')],
  ["DNSProviderNotFound", 4, object("Certificate", "a", "{domains: [a.test], dnsProvider: none}")],
  ["AccessListNotFound", 4, host("a", ", accessLists: [none]")],
])("a fault says %s", ([says, line, text]) => {
  expect(run(text).problems).toMatchObject([{ line, severity: "fault", message: expect.stringContaining(says) }]);
});

test("render hides credentials in headers", () => {
  const { entries } = run(host("a", ", headers: {request: {set: {X-Api-Key: hunter2, X-Team: blue}}}"));
  const shown = JSON.stringify(redactedTables(entries));
  expect(shown).toContain("blue");
  expect(shown).not.toContain("hunter2");
});

const configMap = (name, fields) => `---\napiVersion: v1\nkind: ConfigMap\nmetadata: {name: ${name}}\n${fields}\n`;
const withPages = host("a", ", errorPages: {configMap: pages}");

test("render shows the error pages of a ConfigMap among the files", () => {
  const binary = Buffer.from("\ufeffAway", "utf16le").toString("base64");
  const { problems, entries } = run(
    withPages + configMap("pages", `data: {502.html: Down}\nbinaryData: {5xx.html: ${binary}}`),
  );
  expect(problems).toEqual([]);
  expect(redactedTables(entries).errorPages).toEqual({ "default/pages": { pages: { 502: "Down", "5xx": "Away" } } });
});

test.for([
  ["warning", "is not among the files (ConfigMapNotFound)", ""],
  ["fault", "has no page", configMap("pages", "data: {index.html: Hello}")],
])("a host's ConfigMap makes a %s if it %s", ([severity, says, text]) => {
  const message = expect.stringContaining(`spec.errorPages.configMap: ConfigMap "default/pages" ${says}`);
  expect(run(withPages + text).problems).toMatchObject([{ line: 4, severity, message }]);
});

test("a ConfigMap that no host names is not judged", () => {
  expect(run(host("a") + configMap("app", "data: {port: 80}").repeat(2)).problems).toEqual([]);
});
