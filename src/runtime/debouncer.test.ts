import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Debouncer } from "./debouncer.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function setUp() {
  const released = [];
  const { signal } = new AbortController();
  const debouncer = new Debouncer({ quietMs: 10, longestMs: 30, release: (key) => released.push(key), signal });
  function addEvery9Ms(lane, keys) {
    for (const key of keys) {
      debouncer.add(lane, key);
      vi.advanceTimersByTime(9);
    }
  }
  return { released, debouncer, addEvery9Ms };
}

test("keys are held until their own lane is quiet", () => {
  const { released, debouncer, addEvery9Ms } = setUp();
  debouncer.add("other", "x");
  addEvery9Ms("busy", "ab");
  expect([released, debouncer.isHolding("busy", "a")]).toEqual([["x"], true]);
  vi.advanceTimersByTime(1);
  expect([released, debouncer.isHolding("busy", "a")]).toEqual([["x", "a", "b"], false]);
});

test("a lane that is never quiet holds no key beyond the longest wait, and holds keys again after a rest", () => {
  const { released, debouncer, addEvery9Ms } = setUp();
  addEvery9Ms("busy", "abcd");
  debouncer.add("busy", "e");
  expect(released).toEqual([..."abcde"]);
  vi.advanceTimersByTime(10);
  debouncer.add("busy", "f");
  expect([released.length, debouncer.isHolding("busy", "f")]).toEqual([5, true]);
});
