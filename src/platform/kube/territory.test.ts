import { expect, test, vi } from "vitest";
import { NAMESPACES, SERVICES } from "../../api/core.ts";
import { Store } from "../store/store.ts";
import { RELEASES, Territory } from "./territory.ts";

function setUp(watched = []) {
  const [store, onChange] = [new Store(), vi.fn()];
  const territory = new Territory({ store, clusterRole: "young-operator", onChange });
  function install(name, year, watchNamespaces) {
    const metadata = { name: `${name}-operator`, creationTimestamp: `${year}-01-01T00:00:00Z` };
    store.put(NAMESPACES, { metadata: { name } });
    store.put(SERVICES, { metadata: { namespace: name, name: metadata.name }, spec: {} });
    store.put(RELEASES, {
      metadata,
      release: { metadata, namespace: name, watchNamespaces, portal: true, yields: true },
    });
  }
  install("young", 2026, watched);
  return { store, onChange, territory, install };
}

test("a release whose Service has gone holds nothing, though its ClusterRole and its namespace are left", () => {
  const { store, territory, install } = setUp();
  install("old", 2025, ["old", "shop"]);
  expect([territory.serves("shop"), territory.serves("wiki"), territory.reportsUsers]).toEqual([false, true, false]);
  store.delete(SERVICES, "old/old-operator");
  expect([territory.serves("shop"), territory.reportsUsers, territory.overlaps]).toEqual([true, true, []]);
});

test("a release in a namespace that this one cannot look into counts until that namespace is deleted", () => {
  const { store, territory, install } = setUp(["young", "shop"]);
  install("old", 2025, []);
  store.delete(SERVICES, "old/old-operator");
  expect([territory.serves("shop"), territory.serves("young")]).toEqual([false, true]);
  store.delete(NAMESPACES, "old");
  expect(territory.serves("shop")).toBe(true);
});

test("a term is divided where the territory changes, and nowhere else", async () => {
  const { store, onChange, territory, install } = setUp();
  const [ending, parts] = [new AbortController(), []];
  territory.divide({ signal: ending.signal, isCurrent: () => true, beforeHandover() {} }, (part) => parts.push(part));
  store.put(NAMESPACES, { metadata: { name: "unrelated" } });
  expect(onChange).not.toHaveBeenCalled();
  install("old", 2025, ["old"]);
  expect(parts.map((part) => part.isCurrent())).toEqual([false]);
  await Promise.resolve();
  expect(parts.map((part) => part.isCurrent())).toEqual([false, true]);
  ending.abort();
  await Promise.resolve();
  expect([parts.map((part) => part.isCurrent()), onChange.mock.calls.length]).toEqual([[false, false], 1]);
});
