import { expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { ingressRule, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { convertHost } from "../../sources/ingress/host.ts";
import { keyFor } from "../../sources/ingress/share.ts";
import { sharesIn } from "../../sources/ingress/watched.ts";
import { explain } from "../explain/explain.ts";
import { Desired } from "../fleet/desired.ts";
import { Plan } from "./plan.ts";

const redirect = { to: "https://elsewhere.test" };
const host = (name, spec, metadata = {}, status = undefined) => ({
  kind: "ProxyHost",
  metadata: { name, ...metadata },
  spec: { domains: [`${name}.test`], redirect, ...spec },
  status,
});
const defaultSite = (name, year, spec, status) =>
  host(name, { domains: ["*"], ...spec }, { namespace: "platform", creationTimestamp: year }, status);

function planned(...manifests) {
  const store = new Store();
  for (const manifest of manifests) putManifest(store, manifest);
  const plan = new Plan({ store, settings: SETTINGS });
  const view = viewOf(store, Date.now);
  const ask = (domain, entryPoint, path = "/") =>
    explain(
      { https: true, domain, path, entryPoint, client: { address: "192.0.2.1" } },
      { view, settings: SETTINGS, bans: [] },
    );
  return { store, view, plan, ask, rows: plan.refresh().put };
}

test("a proxy of the first release is sent no name that the default entry point lacks", async () => {
  const domains = ["wiki.test", "a.lab.test"];
  const { rows } = planned(
    { kind: "Secret", metadata: { name: "own" }, data: secretData(await (await testAuthority()).issue(domains)) },
    { kind: "Certificate", metadata: { name: "own" }, spec: { domains, customSecret: "own" } },
    host("wiki", { entryPoints: ["internal"] }),
    host("lab", { domains: ["*.lab.test"], entryPoints: ["internal"] }),
    host("both", { entryPoints: ["internal", "default"] }),
    defaultSite("rest", "2024"),
  );
  const [desired, none] = [new Desired(), new Set()];
  desired.update(rows, []);
  const held = (table) => [...desired.ids()].filter((id) => id.startsWith(table) && desired.payloadFor(id, none));
  expect(held("certificates")).toEqual(["certificates:both.test"]);
  const sites = held("sites").map((id) => JSON.parse(desired.payloadFor(id, none).value));
  expect(sites.flatMap((site) => site.domains)).toEqual(["both.test"]);
  for (const site of sites) expect(Object.keys(site)).toEqual(["domains", "http2", "routes"]);
  expect(held("sites").filter((id) => !desired.shortfall(id, none))).toEqual(["sites:default/both"]);
});

test("a host that a fault has closed stays at its own entry point", () => {
  const locations = [{ path: "(", match: "Regex" }];
  const { rows, ask } = planned(host("wiki", { entryPoints: ["internal"], locations }));
  expect(rows.find(({ table }) => table === "sites").value.entryPoints).toEqual(["internal"]);
  expect([ask("wiki.test", "internal").status, ask("wiki.test", "default").status]).toEqual([503, 404]);
});

test("explain finds the host that an entry point has, and says so if that is not the default one", () => {
  const { ask } = planned(
    host("wiki", { domains: ["wiki.x.test"], entryPoints: ["internal"] }),
    host("any", { domains: ["*.x.test"] }),
    defaultSite("rest", "2024", { entryPoints: ["internal"] }),
  );
  expect(ask("wiki.x.test")).toMatchObject({ host: "default/wiki", verdict: "Conditional" });
  expect(ask("wiki.x.test", "internal")).toMatchObject({ host: "default/wiki", verdict: "Admitted" });
  expect(ask("wiki.x.test", "default").host).toBe("default/any");
  expect(ask("other.x.test", "internal").host).toBe("platform/rest");
  expect(ask("192.0.2.9").status).toBe(404);
});

test("a default site keeps its entry point from an older host, which gets it when the first has gone", () => {
  const { store, plan } = planned(
    defaultSite("older", "2024", { entryPoints: ["default", "internal"] }, { domains: ["*"] }),
    defaultSite("newer", "2025", { entryPoints: ["internal"] }, { domains: ["*"], entryPoints: ["internal"] }),
  );
  const servedAt = (name) => plan.hosts.get(`platform/${name}`).resolution.entryPoints;
  expect([servedAt("older"), servedAt("newer")]).toEqual([["default"], ["internal"]]);
  store.delete(PROXY_HOSTS, "platform/newer");
  plan.refresh();
  expect(servedAt("older")).toEqual(["default", "internal"]);
});

test("a default site has no other domain, and nobody can sign in to it", () => {
  expect(() => PROXY_HOSTS.spec.parse({ domains: ["*", "a.test"], redirect })).toThrow("as its only domain");
  const store = new Store();
  putManifest(store, { kind: "Service", metadata: { name: "portal" }, spec: { clusterIP: "10.0.0.2" } });
  putManifest(store, defaultSite("rest", "2024", { login: true }));
  const portal = { domain: "portal.test", service: "default/portal", port: 9443 };
  const plan = new Plan({ store, settings: { ...SETTINGS, portal } });
  plan.refresh();
  expect(plan.hosts.get("platform/rest").resolution.invalid).toMatchObject([{ reason: "LoginNotPossible" }]);
});

test.for([
  ["public", "2024", { default: [undefined, 503, 403], internal: [404, 404, 404] }],
  ["internal", "2026", { default: [404, 404, 404], internal: [503, undefined, 503] }],
])("where the %s Ingress is older, the other's paths are served nowhere", ([, publicYear, expected]) => {
  const ingress = (name, creationTimestamp, ingressClassName, path) => ({
    kind: "Ingress",
    metadata: { name, creationTimestamp },
    spec: { ingressClassName, rules: [ingressRule("shop.test", path)] },
  });
  const { ask, view } = planned(
    { kind: "Service", metadata: { name: "app" }, spec: { clusterIP: "10.0.0.1", ports: [{ port: 80 }] } },
    ingress("shop", publicYear, "charon", "/"),
    ingress("admin", "2025", "internal", "/admin"),
  );
  const refusals = (at) => ["/", "/admin/users", "/ADMIN"].map((path) => ask("shop.test", at, path).status);
  expect({ default: refusals("default"), internal: refusals("internal") }).toEqual(expected);
  const { notes, objects } = convertHost(
    "shop.test",
    sharesIn(keyFor({ metadata: { namespace: "default" } }, "shop.test"), view),
  );
  expect(notes).toMatchObject([{ message: expect.stringContaining("has that name at the entry point") }]);
  // With discovery off the copy is served as it is written, and it cannot refuse a path.
  expect(objects.at(-1).spec.enabled).toBe(false);
});
