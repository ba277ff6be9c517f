import { expect, test } from "vitest";
import { BatchQueue } from "./batch-queue.ts";

const LIMIT = 10_000;
const put = (id, bytes = 10) => ({ id, payload: { hash: id, bytes, value: "" } });
const remove = (id) => ({ id, payload: undefined });

function drain(queue) {
  const batches = [];
  while (!queue.isEmpty) batches.push(queue.take().map(({ id, payload }) => (payload ? id : `-${id}`)));
  return batches;
}

function withBacklog() {
  const queue = new BatchQueue(LIMIT);
  queue.add([put("sites:big", LIMIT), put("addressSets:1", LIMIT), put("addressSets:2", LIMIT)], []);
  return queue;
}

test("changes that fit go in one batch", () => {
  const queue = new BatchQueue(LIMIT);
  queue.add([put("sites:a"), remove("addressSets:a")], []);
  queue.add([put("sites:b")], []);
  expect(drain(queue)).toEqual([["sites:a", "-addressSets:a", "sites:b"]]);
});

test("changes that must be cut put a row before those that refer to it, and delete it after them", () => {
  const queue = new BatchQueue(1);
  const tables = ["sites", "keyPairs", "certificates"];
  queue.add([...tables.map((table) => remove(`${table}:old`)), ...tables.map((table) => put(`${table}:new`))], []);
  expect(drain(queue)).toEqual(
    ["keyPairs:new", "certificates:new", "sites:new", "-sites:old", "-certificates:old", "-keyPairs:old"].map((id) => [
      id,
    ]),
  );
});

test("a batch is cut by bytes, and a row above the limit goes alone", () => {
  const queue = new BatchQueue(LIMIT);
  const sizes = [4_000, 4_000, 4_000, 50_000, 10];
  queue.add(
    sizes.map((bytes, index) => put(`t:${index}`, bytes)),
    [],
  );
  expect(drain(queue)).toEqual([["t:0", "t:1"], ["t:2"], ["t:3"], ["t:4"]]);
});

test("a small edit overtakes the backlog, but its deletions wait for the sites there", () => {
  const queue = withBacklog();
  queue.add([put("sites:small"), remove("sites:gone"), remove("addressSets:old")], ["addressSets:delivered"]);
  expect(drain(queue)).toEqual([
    ["sites:small", "-sites:gone", "addressSets:1"],
    ["addressSets:2"],
    ["sites:big"],
    ["-addressSets:old"],
  ]);
});

test("a small edit does not overtake a row that it needs", () => {
  const queue = withBacklog();
  queue.add([put("sites:small")], ["addressSets:2"]);
  expect(drain(queue).flat()).toEqual(["addressSets:1", "addressSets:2", "sites:big", "sites:small"]);
});

test("a site that is edited again does not overtake what its first edit needed", () => {
  const queue = withBacklog();
  queue.add([put("sites:big")], []);
  expect(drain(queue).flat()).toEqual(["addressSets:1", "addressSets:2", "sites:big"]);
});

test("when a waiting site grows too large, what was to go with it keeps its order", () => {
  const queue = new BatchQueue(LIMIT);
  queue.add([put("sites:a"), remove("addressSets:old")], []);
  queue.add([put("sites:a", 2 * LIMIT)], []);
  expect(drain(queue)).toEqual([["sites:a"], ["-addressSets:old"]]);
});

test("rows that are rewritten faster than they are sent put off neither a site nor the end of the backlog", () => {
  const queue = withBacklog();
  const sent = [];
  do {
    sent.push(...queue.take().map(({ id }) => id));
    queue.add([put("addressSets:1", LIMIT), put("addressSets:2", LIMIT)], []);
  } while (queue.isMidBacklog && sent.length < 10);
  expect(sent).toEqual(["addressSets:1", "addressSets:2", "sites:big"]);
  expect(drain(queue)).toEqual([["addressSets:1"], ["addressSets:2"]]);
});
