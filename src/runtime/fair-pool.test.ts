import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { FairPool } from "./fair-pool.ts";

/** A pool whose jobs run until the test ends them. A job's lane is the first letter of its name. */
function poolOf(slots) {
  const pool = new FairPool(slots);
  const running = new Map();
  const add = (name, signal) => pool.run(name[0], () => new Promise((end) => running.set(name, end)), signal);
  async function end(name) {
    running.get(name)();
    running.delete(name);
    await setImmediate();
  }
  async function addAll(names) {
    for (const name of names.split(" ")) void add(name);
    await setImmediate();
  }
  return { pool, add, addAll, end, running: () => [...running.keys()].join(" ") };
}

test("lanes whose jobs hang leave a slot for another", async () => {
  const { addAll, running } = poolOf(8);
  await addAll("a1 a2 a3 a4 a5 a6 b1 b2 b3 c1 c2 d1 e1");
  expect(running()).toBe("a1 a2 a3 a4 b1 b2 c1 d1");
});

test("a free slot goes to the lane that holds the fewest, and equal lanes take turns", async () => {
  const { addAll, end, running } = poolOf(1);
  await addAll("a1 a2 a3 b1 b2 c1");
  const order = [];
  while (running()) {
    order.push(running());
    await end(running());
  }
  expect(order).toEqual(["a1", "a2", "b1", "c1", "a3", "b2"]);
});

test("a job that is aborted while it waits never starts, and one that throws frees its slot", async () => {
  const { pool, add, addAll, end, running } = poolOf(1);
  await expect(pool.run("a", () => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
  await addAll("a1");
  const stop = new AbortController();
  const aborted = add("b1", stop.signal);
  stop.abort(new Error("stopped"));
  await expect(aborted).rejects.toThrow("stopped");
  await addAll("c1");
  await end("a1");
  expect(running()).toBe("c1");
});
