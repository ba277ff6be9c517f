import { expect, test, vi } from "vitest";
import type { Positions } from "./cache.ts";
import { Takeover } from "./takeover.ts";

const POSITIONS: Positions = { ProxyHost: { resourceVersion: "7", digest: "abc" }, Secret: undefined };

function setUp() {
  const check = Promise.withResolvers<void>();
  const clock = { now: 0 };
  const cache = {
    isBlocked: false,
    catchUp: vi.fn((_?: Positions) => check.promise),
    untilComplete: async () => {},
    positions: () => POSITIONS,
  };
  return { cache, check, clock, takeover: new Takeover({ cache, giveUpAfterMs: 100, now: () => clock.now }) };
}

test("a successor catches up to the note, or asks the API server if it cannot read the note", () => {
  const { cache, takeover } = setUp();
  takeover.begin({ leaseVersion: "1", note: setUp().takeover.note() });
  takeover.begin({ leaseVersion: "2", note: '{"ProxyHost":7}' });
  expect(cache.catchUp.mock.calls).toEqual([[POSITIONS], [undefined]]);
});

test("a check that was begun early counts only if the silent leader has not renewed since", () => {
  const { cache, takeover } = setUp();
  takeover.prepare("1");
  takeover.begin({ leaseVersion: "1" });
  expect(cache.catchUp).toHaveBeenCalledTimes(1);
  takeover.prepare("2");
  takeover.begin({ leaseVersion: "3" });
  expect(cache.catchUp).toHaveBeenCalledTimes(3);
});

test("a leader that has not caught up leaves no note, and stands aside only while it is blocked", async () => {
  const { cache, check, clock, takeover } = setUp();
  takeover.begin({});
  const current = takeover.untilCurrent();
  expect(takeover.note()).toBeUndefined();
  cache.isBlocked = true;
  expect(takeover.canLead()).toBe(true);
  clock.now = 100;
  expect(takeover.canLead()).toBe(false);
  cache.isBlocked = false;
  expect(takeover.canLead()).toBe(true);

  check.resolve();
  await current;
  cache.isBlocked = true;
  expect(takeover.canLead()).toBe(true);
  expect(takeover.note()).toBeDefined();
});
