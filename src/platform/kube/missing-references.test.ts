import { expect, test } from "vitest";
import { stallIfOverdue } from "./missing-references.ts";

const START = "2026-01-01T00:00:00Z";
const waiting = {
  type: "Reconciling",
  status: "True",
  reason: "ServiceNotFound",
  message: "",
  observedGeneration: 1,
  lastTransitionTime: START,
};
const after = (seconds) => ({ now: Date.parse(START) + seconds * 1_000, missingReferenceMs: 180_000 });

test("the wait is counted from the status, so a new leader does not start it again", () => {
  const before = { conditions: [waiting] };
  expect(stallIfOverdue(waiting, before, after(179))).toEqual({ condition: waiting, dueAt: after(180).now });
  expect(stallIfOverdue(waiting, before, after(180)).condition).toMatchObject({
    type: "Stalled",
    lastTransitionTime: "2026-01-01T00:03:00Z",
  });
});

test("what is Stalled stays as it is", () => {
  const stalled = { ...waiting, type: "Stalled" };
  expect(stallIfOverdue(waiting, { conditions: [stalled] }, after(1))).toEqual({ condition: stalled });
});

test.for([
  ["an edit", { observedGeneration: 0 }],
  ["a wait for something else", { reason: "Programming" }],
  ["a stall for something else", { type: "Stalled", reason: "PortNotFound" }],
])("time before %s does not count", ([, earlier]) => {
  expect(stallIfOverdue(waiting, { conditions: [{ ...waiting, ...earlier }] }, after(500)).dueAt).toBe(after(680).now);
});

test.for(["Issuing", "TXTNotFound"])("%s names no object, and never stalls by time", (reason) => {
  const condition = { ...waiting, reason };
  expect(stallIfOverdue(condition, { conditions: [condition] }, after(9_999))).toEqual({ condition });
});
