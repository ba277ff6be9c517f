import { pino } from "pino";
import { Registry } from "prom-client";
import { expect, test } from "vitest";
import { NAMESPACES } from "../../api/core.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { Store } from "../store/store.ts";
import { isUnavailable } from "../store/unavailable.ts";
import { viewOf } from "../store/view.ts";
import { Availability } from "./availability.ts";
import { ApiError } from "./client.ts";

function setUp() {
  const store = new Store();
  for (const name of ["home", "shop"]) store.put(NAMESPACES, { metadata: { name } });
  const availability = new Availability({
    store,
    log: pino({ enabled: false }),
    metrics: new Registry(),
    trustedNamespaces: ["home"],
    hasListedNamespaces: () => true,
  });
  return { availability, view: viewOf(store, Date.now) };
}

test.each([
  ["SecurityPolicy", undefined, 404, "empty"],
  ["SecurityPolicy", "deleted", 403, "empty"],
  ["SecurityPolicy", "shop", 403, "unknown"],
  ["UptimeMonitor", undefined, 500, "unknown"],
  ["SecurityPolicy", "home", 403, "blocking"],
  ["SecurityPolicy", "deleted", 500, "blocking"],
  ["ProxyHost", undefined, 403, "blocking"],
  ["Service", undefined, 404, "blocking"],
])("%s in %s after a %i is %s", (kind, namespace, status, expected) => {
  const { availability } = setUp();
  const error = new ApiError(status, "");
  availability.failed(kind, namespace, error);
  expect([availability.meansEmpty(kind, namespace, error), availability.isBlocked]).toEqual([
    expected === "empty",
    expected === "blocking",
  ]);
});

test("a controller can tell where a kind is unavailable, until it recovers", () => {
  const { availability, view } = setUp();
  const answers = () => ["shop", "home"].map((namespace) => isUnavailable(UPTIME_MONITORS, namespace, view));
  availability.failed(UPTIME_MONITORS.kind, "shop", new ApiError(403, ""));
  expect(answers()).toEqual([true, false]);
  availability.recovered(UPTIME_MONITORS.kind, "shop");
  expect(answers()).toEqual([false, false]);
  availability.failed(UPTIME_MONITORS.kind, undefined, new ApiError(404, ""));
  expect(answers()).toEqual([true, true]);
});
