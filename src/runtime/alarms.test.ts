import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Alarms } from "./alarms.ts";

const HOUR = 3_600_000;

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

function setUp(signal) {
  const rung = [];
  return { rung, alarms: new Alarms((key) => rung.push([key, Date.now()]), signal) };
}

test("distant alarms share one timer, and each rings once at its own instant", () => {
  const { rung, alarms } = setUp();
  alarms.ringBy("months", 2_000 * HOUR + 7);
  vi.advanceTimersByTime(HOUR / 2);
  alarms.ringBy("hours", 1.6 * HOUR);
  alarms.ringBy("cleared", 3 * HOUR);
  expect(vi.getTimerCount()).toBe(1);
  alarms.clear("cleared");
  vi.runAllTimers();
  expect(rung).toEqual([
    ["hours", 1.6 * HOUR],
    ["months", 2_000 * HOUR + 7],
  ]);
});

test("the earliest instant of a key wins", () => {
  const { rung, alarms } = setUp();
  for (const instant of [5 * HOUR, 10, 20]) alarms.ringBy("a", instant);
  vi.runAllTimers();
  expect(rung).toEqual([["a", 10]]);
});

test("a distant alarm rings within an hour of a jump of the wall clock past it", () => {
  const { rung, alarms } = setUp();
  alarms.ringBy("a", 100 * HOUR);
  vi.setSystemTime(200 * HOUR);
  vi.advanceTimersByTime(HOUR + 1);
  expect(rung).toHaveLength(1);
});

test("no timer is left once the signal aborts", () => {
  const stop = new AbortController();
  const { alarms } = setUp(stop.signal);
  alarms.ringBy("near", 1);
  alarms.ringBy("distant", 5 * HOUR);
  stop.abort();
  expect(vi.getTimerCount()).toBe(0);
});
