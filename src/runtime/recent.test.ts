import { expect, test } from "vitest";
import { Recent } from "./recent.ts";

test("what is asked for in each period is made once, and the rest is let go", () => {
  let [now, made] = [0, 0];
  const recent = new Recent<number>(10, () => now);
  const get = (key: string) => recent.get(key, () => ++made);
  expect([get("busy"), get("rare")]).toEqual([1, 2]);
  for (now = 10; now <= 30; now += 10) expect(get("busy")).toBe(1);
  expect(get("rare")).toBe(3);
});
