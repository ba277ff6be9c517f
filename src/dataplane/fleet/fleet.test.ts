import { pino } from "pino";
import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { Store } from "../../platform/store/store.ts";
import { Plan } from "../plan/plan.ts";
import { Desired } from "./desired.ts";
import { Fleet, PROGRAMMING } from "./fleet.ts";
import { PROXY_PODS } from "./proxy-pods.ts";

test("a new leader does not take a disabled host for gone from a ready proxy that it cannot ask", async () => {
  const [store, ending] = [new Store(), new AbortController()];
  onTestFinished(() => ending.abort());
  const spec = { domains: ["a.test"], upstream: { service: "a" }, enabled: false };
  putManifest(store, { kind: "ProxyHost", metadata: { name: "a" }, spec });
  const [{ ids }] = new Plan({ store, settings: SETTINGS }).refresh().recomputed;
  const term = { signal: ending.signal, isCurrent: () => true };
  // Without the control Secret, no link can open.
  const leader = { cache: { store }, term, metrics: new Registry(), log: pino({ level: "silent" }) };
  const fleet = new Fleet(leader, new Desired(), "n/s");
  fleet.start();
  expect(fleet.delivery(ids), "with no proxy, nothing serves it").toBeUndefined();

  const status = { podIP: "127.0.0.1", conditions: [{ type: "Ready", status: "True" }] };
  store.put(PROXY_PODS, { metadata: { namespace: "n", name: "proxy" }, status });
  await expect.poll(() => fleet.isConnecting).toBe(false);
  expect(ids).toEqual(["sites:default/a"]);
  expect(fleet.delivery(ids)).toBe(PROGRAMMING);
});
