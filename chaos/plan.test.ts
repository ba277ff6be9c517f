import { expect, test } from "vitest";
import { FAULT_KINDS, mayDelayEdits, planOf } from "./plan.ts";

const kindsIn = (steps) => steps.flatMap(({ faults }) => faults.map(({ kind }) => kind));

test("the seed fixes the plan, and a shorter run is the start of a longer one", () => {
  expect(planOf(7, 200)).toEqual(planOf(7, 200));
  expect(planOf(8, 200)).not.toEqual(planOf(7, 200));
  expect(planOf(7, 2 * FAULT_KINDS.length).rounds).toEqual(planOf(7, 200).rounds.slice(0, 2));
});

test("a plan has as many faults as were asked for, and each whole round has every kind", () => {
  const { rounds } = planOf(3, 200);
  expect(kindsIn(rounds.flat())).toHaveLength(200);
  for (const round of rounds.slice(0, -1)) expect(kindsIn(round).toSorted()).toEqual(FAULT_KINDS.toSorted());
});

test("the monitors' CRD goes in the first step of a round, in which no monitor is edited", () => {
  for (const [first] of planOf(3, 10 * FAULT_KINDS.length).rounds) {
    expect(kindsIn([first])).toContain("delete a CRD, kill leader");
    expect(first.edits.map(({ edit }) => edit.type)).not.toContain("monitor");
  }
});

test("no fault excuses a slow edit while the hostile tenant's objects arrive", () => {
  const steps = planOf(3, 10 * FAULT_KINDS.length).rounds.flat();
  const hostile = steps.filter((step) => kindsIn([step]).includes("hostile objects at the limits"));
  expect(hostile).toHaveLength(10);
  expect(kindsIn(hostile).filter(mayDelayEdits)).toEqual([]);
});

test("faults overlap, but never on one victim", () => {
  const steps = planOf(3, 200).rounds.flat();
  const hitting = (pattern) => steps.map((step) => kindsIn([step]).filter((kind) => pattern.test(kind)).length);
  expect(Math.max(...hitting(/./))).toBeGreaterThan(2);
  for (const victim of [/leader|compact/, /proxy/, /API|etcd|compact/]) expect(Math.max(...hitting(victim))).toBe(1);
});
