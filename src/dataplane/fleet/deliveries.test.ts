import { expect, test } from "vitest";
import { TestClock } from "../../../test/harness/clock.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Deliveries } from "./deliveries.ts";
import { PROGRAMMING } from "./fleet.ts";

function setUp(verdictMs = 0) {
  const [clock, verdicts] = [new TestClock(), []];
  const fleet = {
    fault: undefined,
    isConnecting: false,
    isAllDelivered: false,
    delivery: () => fleet.fault,
    subscribe(listener) {
      fleet.announce = listener;
    },
  };
  function onVerdict({ key }, fault) {
    verdicts.push(`${key} ${fault?.reason ?? "delivered"}`);
    clock.time += verdictMs;
  }
  const deliveries = new Deliveries({ fleet, clock, onVerdict, signal: new AbortController().signal });
  const follow = (...keys) =>
    deliveries.follow(keys.map((key) => ({ collection: PROXY_HOSTS, key, ids: [key], metadata: { name: key } })));
  function answer(fault, scope = "pushedRows") {
    fleet.fault = fault;
    fleet.announce(scope);
  }
  return { clock, fleet, verdicts, deliveries, follow, answer };
}

test("a push that is acknowledged soon is reported once, and a slow one as under way first", async () => {
  const { clock, verdicts, follow, answer } = setUp();
  for (const [key, waitMs] of Object.entries({ quick: 900, slow: 60_000 })) {
    answer(PROGRAMMING);
    follow(key);
    await clock.advance(waitMs);
    answer(undefined);
    await clock.advance(100);
  }
  expect(verdicts).toEqual(["quick delivered", "slow Programming", "slow delivered"]);
});

test("a delivered object is judged again when a proxy that lacks it becomes ready", async () => {
  const { clock, verdicts, follow, answer } = setUp();
  follow("a");
  await clock.advance(100);
  answer(PROGRAMMING, "allRows");
  await clock.advance(2_000);
  expect(verdicts).toEqual(["a delivered", "a Programming"]);
});

test("nothing is reported before every ready proxy has been asked, nor about an object that has gone", async () => {
  const { clock, fleet, verdicts, deliveries, follow, answer } = setUp();
  fleet.isConnecting = true;
  follow("kept", "gone");
  await clock.advance(60_000);
  deliveries.follow([{ collection: PROXY_HOSTS, key: "gone", ids: [], metadata: undefined }]);
  expect(verdicts).toEqual([]);
  fleet.isConnecting = false;
  answer(undefined, "allRows");
  await clock.advance(100);
  expect(verdicts).toEqual(["kept delivered"]);
});

test("other work runs between the verdicts of a long series", async () => {
  const { clock, verdicts, follow } = setUp(10);
  follow("a", "b", "c");
  clock.after(25, () => verdicts.push("other work"));
  await clock.advance(1_000);
  expect(verdicts).toEqual(["a delivered", "other work", "b delivered", "c delivered"]);
});
