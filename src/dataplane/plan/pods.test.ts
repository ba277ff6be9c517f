import { describe, expect, test, vi } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { ENDPOINT_SLICES, packSlice, SERVICE_NAME_LABEL } from "../../api/endpoint-slice.ts";
import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { slimService } from "../../platform/kube/slim.ts";
import { Store } from "../../platform/store/store.ts";
import { UNAVAILABLE } from "../../platform/store/unavailable.ts";
import { Plan } from "./plan.ts";
import { MOST_PODS_IN_NAMESPACE } from "./pod-rows.ts";
import { rowId } from "./rows.ts";
import { TOLERATED_OUTAGE_MS } from "./slice-outages.ts";

const ROW = "pods:default/app:80";
const NOT_READY = { ready: false };
const DRAINING = { ready: false, serving: true, terminating: true };

const endpoint = (address, conditions, rest = {}) => ({ addresses: [address], conditions, ...rest });
const manyEndpoints = (count, block = 1) =>
  Array.from({ length: count }, (_, n) => endpoint(`10.${block}.${n >> 8}.${n & 255}`));

/** A plan with the Service `app` and a host in front of it, and the rows that a proxy would hold. */
function world(spec = {}, settings = SETTINGS) {
  const store = new Store();
  const plan = new Plan({ store, settings });
  const rows = new Map();
  const self = {
    store,
    rows,
    service(name, own, namespace = "default") {
      const raw = { metadata: { name, namespace }, spec: { clusterIP: "10.96.0.1", ports: [{ port: 80 }], ...own } };
      putManifest(store, { kind: "Service", ...slimService(raw) });
    },
    host: (name, own, namespace) =>
      putManifest(store, {
        kind: "ProxyHost",
        metadata: { name, namespace },
        spec: { domains: [`${name}.test`], ...own },
      }),
    slice(name, endpoints, { service = "app", namespace = "default", ...rest } = {}) {
      const metadata = { name, namespace, labels: { [SERVICE_NAME_LABEL]: service } };
      const slice = { metadata, addressType: "IPv4", ports: [{ port: 8080 }], endpoints, ...rest };
      store.put(ENDPOINT_SLICES, packSlice(slice, settings.proxyService));
    },
    refresh() {
      const refresh = plan.refresh();
      for (const id of refresh.removed) rows.delete(id);
      for (const { table, key, value } of refresh.put) rows.set(rowId(table, key), value);
      return refresh;
    },
    addresses(state = "ready", id = ROW) {
      self.refresh();
      return rows.get(id)?.[state]?.map(({ address }) => address);
    },
  };
  self.service("app", spec);
  self.host("app", { upstream: { service: "app", port: 80 } });
  return self;
}

describe("the work that a change causes", () => {
  test("a change of readiness puts one row, and recomputes no host", () => {
    const w = world();
    w.slice("a", [endpoint("10.1.0.1"), endpoint("10.1.0.2", NOT_READY)]);
    const { recomputed } = w.refresh();
    // No status waits for the row.
    expect(recomputed.flatMap(({ ids }) => ids)).not.toContain(ROW);
    w.slice("a", [endpoint("10.1.0.1"), endpoint("10.1.0.2")]);
    expect(w.refresh()).toMatchObject({ put: [{ table: "pods", key: "default/app:80" }], removed: [], recomputed: [] });
    expect(w.addresses()).toEqual(["10.1.0.1:8080", "10.1.0.2:8080"]);
  });

  test("the slices of a Service that no host uses cause none", () => {
    const w = world();
    w.service("idle");
    w.refresh();
    w.slice("idle", [endpoint("10.1.0.1")], { service: "idle" });
    w.slice("app", [endpoint("10.1.0.1")], { namespace: "elsewhere" });
    expect(w.refresh()).toEqual({ put: [], removed: [], recomputed: [] });
  });

  test("a row stays while any host uses it and any slice lists it", () => {
    const w = world();
    w.host("second", { upstreams: [{ service: "app" }, { service: "app" }] });
    w.slice("a", [endpoint("10.1.0.1")]);
    w.refresh();
    w.store.delete(PROXY_HOSTS, "default/app");
    expect(w.addresses()).toHaveLength(1);
    w.store.delete(ENDPOINT_SLICES, "default/a");
    expect(w.refresh().removed).toEqual([ROW]);
    w.slice("a", [endpoint("10.1.0.1")]);
    expect(w.addresses()).toHaveLength(1);
    w.store.delete(PROXY_HOSTS, "default/second");
    expect(w.refresh().removed).toContain(ROW);
    w.slice("a", [endpoint("10.1.0.2")]);
    expect(w.refresh().put).toEqual([]);
  });
});

describe("the pods of a row", () => {
  test("are the ready ones, then those that are terminating and still serve", () => {
    const w = world();
    w.slice("a", [
      endpoint("10.1.0.1", {}),
      endpoint("10.1.0.2", NOT_READY),
      endpoint("10.1.0.3", DRAINING),
      endpoint("10.1.0.4", { ...DRAINING, serving: false }),
      // These two are how publishNotReadyAddresses shows a failing and a terminating pod.
      endpoint("10.1.0.5", { ready: true, serving: false }),
      endpoint("10.1.0.6", { ready: true, serving: true, terminating: true }),
    ]);
    expect(w.addresses()).toEqual(["10.1.0.1:8080", "10.1.0.5:8080"]);
    expect(w.addresses("terminating")).toEqual(["10.1.0.3:8080", "10.1.0.6:8080"]);
  });

  test("are listed once, in their better state, when two slices have them", () => {
    const w = world();
    w.slice("a", [endpoint("10.1.0.2", DRAINING), endpoint("10.1.0.1")]);
    w.slice("b", [endpoint("10.1.0.1"), endpoint("10.1.0.2")]);
    expect([w.addresses(), w.addresses("terminating")]).toEqual([["10.1.0.1:8080", "10.1.0.2:8080"], undefined]);
  });

  test("have the number that their own slice gives the named TCP port", () => {
    const w = world({
      ports: [
        { name: "quic", port: 80, protocol: "UDP" },
        { name: "web", port: 80, targetPort: "web" },
      ],
    });
    w.slice("old", [endpoint("10.1.0.1")], {
      ports: [
        { name: "quic", port: 1, protocol: "UDP" },
        { name: "web", port: 3000 },
      ],
    });
    w.slice("new", [endpoint("10.1.0.2")], { ports: [{ name: "web", port: 4000 }] });
    w.slice("without", [endpoint("10.1.0.3")], { ports: null });
    w.slice("impossible", [endpoint("10.1.0.4")], { ports: [{ name: "web", port: 70_000 }] });
    expect(w.addresses()).toEqual(["10.1.0.1:3000", "10.1.0.2:4000"]);
  });

  test("have the upstream's port if a headless Service lists none", () => {
    const w = world({ clusterIP: "None", ports: undefined });
    w.slice("a", [endpoint("10.1.0.1")], { ports: null });
    expect(w.addresses()).toEqual(["10.1.0.1:80"]);
  });

  test.for([
    [["IPv4", "IPv6"], "10.1.0.1:8080"],
    [["IPv6", "IPv4"], "[fd00::1]:8080"],
  ])("are of the first of the families %j", ([ipFamilies, address]) => {
    const w = world({ ipFamilies });
    w.slice("four", [endpoint("10.1.0.1")]);
    w.slice("six", [endpoint("fd00::1")], { addressType: "IPv6" });
    w.slice("names", [endpoint("example.com")], { addressType: "FQDN" });
    expect(w.addresses()).toEqual([address]);
  });

  test("keep their ids when a pod of the same name gets another address, and the id does not show the name", () => {
    const w = world();
    const idAt = (address, name) => {
      w.slice("a", [endpoint(address, {}, { targetRef: { name } })]);
      w.refresh();
      return w.rows.get(ROW).ready[0].id;
    };
    const id = idAt("10.1.0.1", "db-0");
    expect([idAt("10.1.0.2", "db-0") === id, idAt("10.1.0.1", "db-1") === id]).toEqual([true, false]);
    putManifest(w.store, { kind: "Namespace", metadata: { name: "default", uid: "another" } });
    expect(idAt("10.1.0.1", "db-0")).not.toBe(id);
  });
});

describe("a Service is left to its cluster address", () => {
  test("if it keeps traffic on the node, or the upstream asks for that", () => {
    const w = world({ internalTrafficPolicy: "Local" });
    w.slice("a", [endpoint("10.1.0.1")]);
    expect(w.addresses()).toBeUndefined();
    w.service("app");
    expect(w.addresses()).toHaveLength(1);
    w.host("app", { upstream: { service: "app", balance: "ClusterIP" } });
    expect(w.addresses()).toBeUndefined();
  });

  test("if all its addresses are denied or oddly spelled, and those are never in a row", () => {
    const w = world({}, { ...SETTINGS, deniedNetworks: ["192.0.2.0/24"] });
    const unfit = ["192.0.2.7", "::ffff:192.0.2.7", "010.1.0.1", ""].map((address) => endpoint(address));
    w.slice("a", [...unfit, endpoint("10.1.0.1")]);
    expect(w.addresses()).toEqual(["10.1.0.1:8080"]);
    w.slice("a", unfit);
    expect(w.addresses()).toBeUndefined();
  });

  test("if planning its pods throws, and other rows are still planned", () => {
    const w = world();
    w.slice("a", [endpoint("10.1.0.1")]);
    w.refresh();
    w.store.put(ENDPOINT_SLICES, { ...w.store.get(ENDPOINT_SLICES, "default/a"), packed: "damaged" });
    w.host("second", { upstream: { service: "app" } });
    expect(w.refresh().removed).toEqual([ROW]);
    expect(w.rows.has("sites:default/second")).toBe(true);
  });

  test("if its slices are too large to read at every change", () => {
    const w = world();
    for (let n = 0; n < 5; n++) w.slice(`s${n}`, manyEndpoints(1_000, n));
    expect(w.addresses()).toHaveLength(5_000);
    for (let n = 5; n < 40; n++) w.slice(`s${n}`, manyEndpoints(1_000, n));
    expect(w.addresses()).toBeUndefined();
  });

  test.for([
    ["all namespaces", undefined, undefined],
    ["its namespace", "default", ["10.3.0.1:8080"]],
  ])("once the slices of %s have not been followed for a while", ([, namespace, elsewhere], { onTestFinished }) => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const w = world();
    w.slice("a", [endpoint("10.1.0.1")]);
    w.service("app", {}, "other");
    w.slice("a", [endpoint("10.3.0.1")], { namespace: "other" });
    w.host("other", { upstream: { service: "app" } }, "other");
    const metadata = { namespace, name: ENDPOINT_SLICES.kind };
    const recover = () => w.store.delete(UNAVAILABLE, keyOf(metadata));
    function failFor(ms) {
      w.store.put(UNAVAILABLE, { metadata, reason: "Error" });
      vi.advanceTimersByTime(ms);
    }
    failFor(TOLERATED_OUTAGE_MS - 1);
    recover();
    failFor(TOLERATED_OUTAGE_MS - 1);
    expect(w.addresses()).toHaveLength(1);
    failFor(1);
    expect([w.addresses(), w.addresses("ready", "pods:other/app:80")]).toEqual([undefined, elsewhere]);
    recover();
    expect(w.addresses()).toHaveLength(1);
  });

  test("if long hints would make its namespace's rows too large", () => {
    const w = world({ clusterIP: "None", ports: undefined });
    const hints = { forNodes: Array.from({ length: 8 }, (_, n) => ({ name: String(n).repeat(253) })) };
    w.slice(
      "a",
      manyEndpoints(240).map((one) => ({ ...one, hints })),
    );
    const locations = Array.from({ length: 50 }, (_, n) => ({
      path: `/${n}`,
      upstream: { service: "app", port: n + 1 },
    }));
    w.host("app", { locations });
    const rows = w.refresh().put.filter(({ table }) => table === "pods");
    expect(rows.length).toBeGreaterThan(0);
    expect(JSON.stringify(rows).length).toBeLessThan(128 * MOST_PODS_IN_NAMESPACE);
  });

  test("while its namespace's rows have too many pods, which other namespaces do not feel", () => {
    const w = world();
    const ports = Array.from({ length: MOST_PODS_IN_NAMESPACE / 1_000 }, (_, n) => ({ name: `p${n}`, port: n + 1 }));
    w.service("wide", { ports });
    w.slice("wide", manyEndpoints(1_000), { service: "wide", ports });
    w.host("wide", {
      locations: ports.map(({ name }) => ({ path: `/${name}`, upstream: { service: "wide", port: name } })),
    });
    w.refresh();
    w.slice("a", [endpoint("10.2.0.1")]);
    w.service("app", {}, "other");
    w.slice("a", [endpoint("10.3.0.1")], { namespace: "other" });
    w.host("other", { upstream: { service: "app" } }, "other");
    expect([w.addresses(), w.addresses("ready", "pods:other/app:80")]).toEqual([undefined, ["10.3.0.1:8080"]]);
    w.store.delete(PROXY_HOSTS, "default/wide");
    expect(w.addresses()).toEqual(["10.2.0.1:8080"]);
  });
});

test("each node that runs a proxy has its zone, also before the proxy is ready", () => {
  const w = world({}, { ...SETTINGS, proxyService: "charon/proxy" });
  const on = (nodeName, zone) => endpoint("10.1.0.1", NOT_READY, { nodeName, zone });
  const nodes = () => w.refresh() && [...w.rows].filter(([id]) => id.startsWith("nodes:"));
  w.slice("tenant", [on("a", "forged")], { service: "proxy" });
  w.slice("proxy", [on("a", "north"), on("b")], { service: "proxy", namespace: "charon" });
  expect(nodes()).toEqual([["nodes:a", { zone: "north" }]]);
  w.slice("proxy", [on("c", "south")], { service: "proxy", namespace: "charon" });
  expect(nodes()).toEqual([["nodes:c", { zone: "south" }]]);
});
