import { expect, test } from "vitest";
import { FAULT_KINDS } from "../chaos/plan.ts";
import { reportText } from "../chaos/report.ts";
import { runChaos } from "../chaos/run.ts";

test("every kind of fault, amid traffic and edits, causes no violation", { timeout: 300_000 }, async () => {
  // This seed packs its round into few steps, and has the hostile tenant's objects stand through most of them.
  const report = await runChaos({ seed: 357, faults: FAULT_KINDS.length, secrets: 10 });
  expect(report.violations.length, reportText(report)).toBe(0);
  expect(report.faults.toSorted()).toEqual(FAULT_KINDS.toSorted());
  const { requests, timedEdits, handovers, expiredWatches, orders, deliveries } = report;
  const counts = { timedEdits: timedEdits.count, orders: orders.length, alerts: deliveries.length };
  const work = { ...requests, ...counts, handovers, expiredWatches };
  for (const [what, count] of Object.entries(work)) expect(count, what).toBeGreaterThan(0);
});
