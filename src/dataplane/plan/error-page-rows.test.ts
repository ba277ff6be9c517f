import { expect, test } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { CONFIG_MAPS } from "../../api/config-map.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Store } from "../../platform/store/store.ts";
import { UNAVAILABLE } from "../../platform/store/unavailable.ts";
import { Plan } from "./plan.ts";
import { rowId } from "./rows.ts";

const LARGE = "x".repeat(500 * 2 ** 10);

function cluster() {
  const store = new Store();
  const plan = new Plan({ store, settings: SETTINGS });
  const rows = new Map();
  /** Returns the keys of the hosts that were planned again. */
  function refresh() {
    const { put, removed, recomputed } = plan.refresh();
    for (const id of removed) rows.delete(id);
    for (const row of put) rows.set(rowId(row.table, row.key), row.value);
    return recomputed.flatMap(({ collection, key }) => (collection === PROXY_HOSTS ? key : []));
  }
  function host(name, configMap, namespace = "a") {
    const errorPages = configMap && { configMap };
    const spec = { domains: [`${name}.test`], redirect: { to: "/" }, tls: { enabled: false }, errorPages };
    putManifest(store, { kind: "ProxyHost", metadata: { namespace, name }, spec });
  }
  function pages(name, html, namespace = "a") {
    putManifest(store, { kind: "ConfigMap", metadata: { namespace, name }, data: { "5xx.html": html } });
  }
  function faults(key) {
    refresh();
    const { invalid, unresolved } = plan.hosts.get(key).resolution;
    return [...invalid, ...unresolved].map(({ reason }) => reason);
  }
  return { store, rows, refresh, host, pages, faults };
}

test("an edit of the pages changes their row, and plans no host again", () => {
  const { rows, refresh, host, pages } = cluster();
  pages("pages", "first");
  host("one", "pages");
  host("two", "pages");
  refresh();
  expect(rows.get("errorPages:a/pages")).toEqual({ pages: { "5xx": "first" } });
  pages("pages", "second");
  expect(refresh()).toEqual([]);
  expect(rows.get("errorPages:a/pages")).toEqual({ pages: { "5xx": "second" } });
});

test("the row lasts exactly as long as some host names the ConfigMap", () => {
  const { store, rows, refresh, host, pages } = cluster();
  pages("pages", "first");
  refresh();
  expect(rows.has("errorPages:a/pages")).toBe(false);
  host("one", "pages");
  host("two", "pages");
  refresh();
  pages("pages", "second");
  host("one", undefined);
  refresh();
  expect(rows.has("errorPages:a/pages")).toBe(true);
  store.delete(PROXY_HOSTS, "a/two");
  refresh();
  expect(rows.has("errorPages:a/pages")).toBe(false);
});

test("a ConfigMap that comes, breaks and goes changes its host's faults, and never its site", () => {
  const { store, rows, host, pages, faults } = cluster();
  pages("pages", "another namespace's", "b");
  host("one", "pages");
  expect(faults("a/one")).toEqual(["ConfigMapNotFound"]);
  const site = rows.get("sites:a/one");
  for (const [change, expected] of [
    [() => pages("pages", "fine"), []],
    [() => pages("pages", LARGE + LARGE), ["LimitExceeded"]],
    [() => pages("pages", "fine again"), []],
    [() => store.delete(CONFIG_MAPS, "a/pages"), ["ConfigMapNotFound"]],
    [() => store.put(UNAVAILABLE, { metadata: { name: "ConfigMap" }, reason: "Forbidden" }), ["ConfigMapUnreadable"]],
  ]) {
    change();
    expect(faults("a/one")).toEqual(expected);
    expect(rows.has("errorPages:a/pages")).toBe(expected.length === 0);
    expect(rows.get("sites:a/one")).toEqual(site);
  }
});

test("pages count once towards their namespace's size, however many hosts name them", () => {
  const { host, pages, faults } = cluster();
  pages("pages", LARGE);
  for (let n = 0; n < 150; n++) host(`h${n}`, "pages");
  expect(faults("a/h149")).toEqual([]);
});

test("pages that their namespace has no room for are left out until it has, and their host is served", () => {
  const { store, rows, refresh, host, pages, faults } = cluster();
  // Each counts with 468 KiB, so 140 of them fit in 64 MiB.
  for (let n = 0; n <= 140; n++) {
    pages(`p${n}`, LARGE);
    host(`h${n}`, `p${n}`);
    refresh();
  }
  pages("pages", LARGE, "b");
  host("neighbour", "pages", "b");
  expect([faults("a/h139"), faults("a/h140"), faults("b/neighbour")]).toEqual([[], ["LimitExceeded"], []]);
  expect(rows.get("sites:a/h140").routes).toEqual(rows.get("sites:a/h139").routes);
  store.delete(PROXY_HOSTS, "a/h0");
  expect(faults("a/h140")).toEqual([]);
  expect(rows.has("errorPages:a/p140")).toBe(true);
});
