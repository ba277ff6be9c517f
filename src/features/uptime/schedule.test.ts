import * as fc from "fast-check";
import { expect, test } from "vitest";
import { turnAfter } from "./schedule.ts";

test("a monitor's turns are one interval apart, whenever they are asked for", () => {
  const cases = [fc.integer({ min: 1e12, max: 2e12 }), fc.string(), fc.integer({ min: 1_000, max: 1e8 })] as const;
  const holds = fc.property(...cases, (now, key, interval) => {
    const turn = turnAfter(now, key, interval);
    expect(turn - now).toBeGreaterThan(0);
    expect(turn - now).toBeLessThanOrEqual(interval);
    expect([turnAfter(turn - 1, key, interval), turnAfter(turn, key, interval)]).toEqual([turn, turn + interval]);
  });
  fc.assert(holds, { seed: 1 });
});

test("many monitors start in small groups, spread over the whole interval", () => {
  const turns = Array.from({ length: 10_000 }, (_, index) => turnAfter(1e12, `home/h${index}`, 60_000));
  const groups = [...Map.groupBy(turns, (turn) => turn).values()].map(({ length }) => length);
  expect(groups.length).toBeGreaterThan(1_190);
  expect(groups.length).toBeLessThanOrEqual(1_200);
  expect(Math.max(...groups)).toBeLessThan(25);
});
