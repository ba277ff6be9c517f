import { expect, test } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { explain } from "./explain.ts";

test("a host with sign-in admits only on that condition, and nobody without a portal", () => {
  const store = new Store();
  const spec = { domains: ["a.test"], redirect: { to: "https://b.test" }, login: true };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  putManifest(store, { kind: "Service", metadata: { name: "operator" }, spec: { clusterIP: "10.0.0.1" } });
  const question = { https: true, domain: "a.test", path: "/", client: { address: "192.0.2.1" } };
  const ask = (portal) =>
    explain(question, { view: viewOf(store, Date.now), settings: { ...SETTINGS, portal }, bans: [] });

  const portal = { domain: "portal.test", service: "default/operator", port: 9443 };
  expect(ask(portal)).toMatchObject({ verdict: "Conditional", steps: [{ gate: "Login" }] });
  expect(ask(undefined)).toMatchObject({ verdict: "Refused", status: 403 });
});
