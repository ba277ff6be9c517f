import { expect, test } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { explain } from "./explain.ts";
import { questionOf } from "./question.ts";

test("a host with sign-in admits only on that condition, and nobody without a portal", () => {
  const store = new Store();
  const spec = { domains: ["a.test"], redirect: { to: "https://b.test" }, login: true };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  putManifest(store, { kind: "Service", metadata: { name: "operator" }, spec: { clusterIP: "10.0.0.1" } });
  const question = { https: true, domain: "a.test", path: "/", client: { address: "192.0.2.1" } };
  const ask = (portal) =>
    explain(question, { view: viewOf(store, Date.now), settings: { ...SETTINGS, portal }, bans: [] });

  const portal = { domain: "portal.test", service: "default/operator", port: 9443 };
  expect(ask(portal)).toMatchObject({ verdict: "Conditional", steps: [{ gate: "Login" }, { gate: "Redirect" }] });
  expect(ask(undefined)).toMatchObject({ verdict: "Refused", status: 403 });
});

test("the method, headers and query of the question pick the location, and its rewrite is shown", () => {
  const store = new Store();
  const when = { methods: ["POST"], cookies: { beta: "1" }, query: { a: "b" } };
  const locations = [{ path: "^/v1/(.*)", match: "Regex", when, rewrite: "/$1", redirect: { to: "https://b.test" } }];
  const spec = { domains: ["a.test"], respond: { status: 204 }, locations };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  const world = { view: viewOf(store, Date.now), settings: SETTINGS, bans: [] };
  const ask = (url, flags) =>
    explain(
      questionOf(url, "192.0.2.1", () => undefined, flags),
      world,
    );

  expect(ask("a.test/v1/x?a=b", { method: "post", header: ["Cookie: beta=1"] })).toMatchObject({
    location: "Regex ^/v1/(.*) when POST, cookie beta=1, query a=b",
    steps: [{ detail: "the path becomes /$1" }, { detail: "301 to https://b.test" }],
  });
  expect(ask("a.test/v1/x?a=b")).toMatchObject({ location: "/", steps: [{ detail: "Charon itself answers 204" }] });
  expect(ask(`a.test/${"a".repeat(9_000)}`)).toMatchObject({ verdict: "Refused", status: 414 });
  expect(() => ask("a.test", { header: ["Cookie"] })).toThrow('--header: "Cookie" is not a header');
});

test("a path that is under its prefix to only some apps is refused", () => {
  const store = new Store();
  const spec = { domains: ["a.test"], respond: {}, locations: [{ path: "/public" }] };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  const world = { view: viewOf(store, Date.now), settings: SETTINGS, bans: [] };
  const ask = (path) => explain({ https: true, domain: "a.test", path, client: { address: "192.0.2.1" } }, world);

  expect(ask("/;%2Fpublic/admin")).toMatchObject({ verdict: "Refused", status: 400 });
  expect(ask("/public;a%2Fb/c")).toMatchObject({ verdict: "Admitted", location: "/public" });
});
