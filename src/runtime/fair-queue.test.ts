import { expect, test } from "vitest";
import { FairQueue } from "./fair-queue.ts";

test("lanes take turns, each in order of arrival, and an item waits only once", () => {
  const queue = new FairQueue();
  for (const item of ["a1", "a2", "a3", "a1", "b1", "c1", "b2"]) queue.add(item[0], item);
  expect(queue.size).toBe(6);
  expect(Array.from({ length: 7 }, () => queue.take())).toEqual(["a1", "b1", "c1", "a2", "b2", "a3", undefined]);
  expect(queue.size).toBe(0);
});
