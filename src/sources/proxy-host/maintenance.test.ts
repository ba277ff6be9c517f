import { expect, test } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { secretData } from "../../api/core.ts";
import { MODULES } from "../../api/security-policy.ts";
import { explain } from "../../dataplane/explain/explain.ts";
import { planHost } from "../../dataplane/plan/host.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { usersOf } from "./access.ts";

const OFFICE = { addresses: ["192.0.2.0/24"] };
const LISTS = {
  office: { allow: OFFICE, deny: { addresses: ["192.0.2.66"] } },
  vpn: { allow: { addresses: ["198.51.100.1"] } },
  either: { allow: OFFICE, basicAuth: { secret: "users", satisfy: "Any" } },
  both: { allow: OFFICE, basicAuth: { secret: "users", satisfy: "All" } },
  password: { basicAuth: { secret: "users", satisfy: "Any" } },
};

function hostWith(maintenance, more = {}, settings = SETTINGS, others = []) {
  const store = new Store();
  for (const manifest of others) putManifest(store, manifest);
  for (const [name, spec] of Object.entries(LISTS))
    putManifest(store, { kind: "AccessList", metadata: { name }, spec });
  const spec = { domains: ["app.test"], redirect: { to: "/" }, locations: [{ path: "/api", accessLists: [] }] };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "app" }, spec: { ...spec, maintenance, ...more } });
  const world = { view: viewOf(store, Date.now), settings, bans: [] };
  const { resolution, rows } = planHost("default/app", world);
  const ask = (address, path = "/") => {
    const { status, verdict } = explain({ https: true, domain: "app.test", path, client: { address } }, world);
    return status ?? verdict;
  };
  return {
    view: world.view,
    ask,
    rows,
    faults: resolution.unresolved.map(({ reason, message }) => `${reason} ${message}`),
  };
}

test("every path is closed, except to a client that any one of the lists admits", () => {
  const { ask } = hostWith({ enabled: true, bypass: ["office", "vpn"] });
  expect(["192.0.2.1", "198.51.100.1"].map((client) => ask(client))).toEqual(["Admitted", "Admitted"]);
  expect([ask("192.0.2.66"), ask("203.0.113.1"), ask("203.0.113.1", "/api")]).toEqual([503, 503, 503]);
});

test.for([
  ["either", "Admitted", undefined],
  ["both", 503, "BypassNeedsPassword"],
  ["password", 503, "BypassNeedsPassword"],
  ["missing", 503, "AccessListNotFound"],
])("with the list %s, its own address gets %s, and the other lists still work", ([list, expected, reason]) => {
  const { ask, faults } = hostWith({ enabled: true, bypass: ["vpn", list] });
  expect([ask("192.0.2.1"), ask("198.51.100.1"), ask("203.0.113.1")]).toEqual([expected, "Admitted", 503]);
  expect(faults).toEqual(reason ? [expect.stringContaining(`${reason} spec.maintenance.bypass[1]: `)] : []);
});

test("while it is off, the host is served, and its lists are still checked and count as used", () => {
  const { ask, faults, view } = hostWith({ bypass: ["vpn", "missing"] });
  expect([ask("203.0.113.1"), faults.length]).toEqual(["Admitted", 1]);
  expect(usersOf(view.get(ACCESS_LISTS, "default/vpn"), view)).toHaveLength(1);
});

test("a client that the host's own lists refuse is not shown the message, even if it could bypass", () => {
  const { ask } = hostWith({ enabled: true, bypass: ["vpn"] }, { accessLists: ["office"] });
  expect([ask("192.0.2.1"), ask("198.51.100.1"), ask("203.0.113.1")]).toEqual([503, 403, 403]);
});

test("switching the security modules off neither lifts it nor ends a bypass", () => {
  const modules = Object.fromEntries(MODULES.map((module) => [module, false]));
  const settings = { ...SETTINGS, security: { ...SETTINGS.security, modules } };
  const { ask } = hostWith({ enabled: true, bypass: ["vpn"] }, {}, settings);
  expect([ask("198.51.100.1"), ask("203.0.113.1")]).toEqual(["Admitted", 503]);
});

test("a break-glass lifts the host's lists, but neither maintenance nor its bypass", () => {
  const suspension = JSON.stringify({ id: "1", until: "2999-01-01T00:00:00Z", hosts: [], actor: "ada", reason: "" });
  const metadata = { namespace: "charon", name: "break-glass" };
  const secret = { kind: "Secret", metadata, data: secretData({ suspension }) };
  const { ask, rows } = hostWith({ enabled: true, bypass: ["vpn"] }, { accessLists: ["office"] }, SETTINGS, [secret]);
  expect([ask("192.0.2.1"), ask("198.51.100.1"), ask("203.0.113.1")]).toEqual([503, "Admitted", 503]);
  const { steps } = rows[0].value.routes.at(-1).handle[0];
  const lifted = steps.filter(({ match }) => JSON.stringify(match ?? []).includes("charon_before"));
  expect(lifted.length).toBeGreaterThan(0);
  expect(JSON.stringify(lifted)).not.toContain("charon_maintenance");
  expect(JSON.stringify(steps)).toContain("charon_maintenance");
});

test("the first release's proxies answer 503 in maintenance, and serve a host that only has its own pages", () => {
  const substitute = ({ rows }) => rows[0].substitute();
  const closed = substitute(hostWith({ enabled: true }));
  expect(closed.isEquivalent).toBe(false);
  expect(JSON.stringify(closed.value)).toContain('"status_code":503');
  expect(JSON.stringify(closed.value)).not.toContain("charon_maintenance");
  expect(substitute(hostWith(undefined, { errorPages: { configMap: "pages" } }))).toEqual(substitute(hostWith()));
});
