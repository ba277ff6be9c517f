import { expect, test } from "vitest";
import { FAULT_KINDS } from "../chaos/plan.ts";
import { reportText } from "../chaos/report.ts";
import { runChaos } from "../chaos/run.ts";

test("every kind of fault, amid traffic and edits, breaks no promise", { timeout: 300_000 }, async () => {
  // This seed packs its round into few steps.
  const report = await runChaos({ seed: 30, faults: FAULT_KINDS.length });
  expect(report.violations.length, reportText(report)).toBe(0);
  expect(report.faults.toSorted()).toEqual(FAULT_KINDS.toSorted());
  const { requests, expiredWatches, orders, deliveries } = report;
  const work = { ...requests, expiredWatches, orders: orders.length, alerts: deliveries.length };
  for (const [what, count] of Object.entries(work)) expect(count, what).toBeGreaterThan(0);
});
