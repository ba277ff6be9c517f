import { expect, test } from "vitest";
import { putManifest } from "../../../test/harness/store.ts";
import { MANAGED } from "../../api/kind.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { isHostInMaintenance } from "./maintenance.ts";

const SERVED_SO = { conditions: [{ type: "Maintenance", status: "True" }] };

test.for([
  ["from the edit on", { enabled: true }, true],
  ["until the host's status says that it has ended", { enabled: false, status: SERVED_SO }, true],
  ["no longer than that", { enabled: false }, false],
  ["not because the copy of an Ingress was edited", { enabled: true, labels: MANAGED }, false],
])("a host's monitor is in maintenance %s", ([, { enabled, status, labels }, expected]) => {
  const store = new Store();
  const spec = { domains: ["app.test"], redirect: { to: "/" }, maintenance: { enabled } };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "app", labels }, spec, status });
  const monitor = { metadata: { namespace: "default", name: "check" }, spec: { proxyHost: "app" } };
  expect(isHostInMaintenance(monitor, viewOf(store, Date.now))).toBe(expected);
});
