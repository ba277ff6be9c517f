import { expect, test } from "vitest";
import { WorkQueue } from "./work-queue.ts";

async function orderOf(keys: string[]): Promise<string[]> {
  const order: string[] = [];
  const queue = new WorkQueue({
    concurrency: 1,
    work: async (key) => void order.push(key),
    onError: () => {},
    signal: new AbortController().signal,
  });
  for (const key of keys) queue.add(key);
  await queue.drained();
  return order;
}

test("namespaces take turns", async () => {
  expect(await orderOf(["a/1", "a/2", "a/3", "a/1", "b/1", "b/2"])).toEqual(["a/1", "b/1", "a/2", "b/2", "a/3"]);
});

test("a namespace gets no more turns by using more kinds", async () => {
  expect(await orderOf(["Host:a/1", "List:a/1", "Monitor:a/1", "Host:b/1"])).toEqual([
    "Host:a/1",
    "Host:b/1",
    "List:a/1",
    "Monitor:a/1",
  ]);
});

test("keys without a namespace keep their order", async () => {
  expect(await orderOf(["c", "", "User:a", "b"])).toEqual(["c", "", "User:a", "b"]);
});
