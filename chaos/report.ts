import { type Delivery, distinct } from "./checks/alerts.ts";
import type { Order } from "./checks/orders.ts";
import { FAULT_KINDS, type FaultKind } from "./plan.ts";

export interface Report {
  seed: number;
  seconds: number;
  faults: FaultKind[];
  edits: number;
  requests: { passed: number; other: number };
  /** Edits that were timed while no fault could hold them up. */
  timedEdits: { count: number; longestMs: number };
  /** How many times a term as leader began or ended. */
  handovers: number;
  /** The most that an operator held, of those alive at the end of a round. */
  operatorMiB: number;
  expiredWatches: number;
  orders: Order[];
  deliveries: Delivery[];
  /** Each starts with its kind and a colon. */
  violations: string[];
  /** After a violation: a folder with every log and the timeline. */
  evidence?: string;
}

const SHOWN_OF_A_KIND = 3;

export function reportText(report: Report): string {
  const { seed, seconds, faults, edits, requests, orders, deliveries, violations, evidence } = report;
  const fated = (fate: Order["fate"]): number => orders.filter((order) => order.fate === fate).length;
  const alerts = distinct(deliveries).length;
  const kinds = Map.groupBy(violations, (violation) => violation.split(":")[0]);
  return [
    `seed ${seed}: ${faults.length} faults in ${seconds} s`,
    ...FAULT_KINDS.map((kind) => `  ${String(faults.filter((one) => one === kind).length).padStart(4)} ${kind}`),
    `edits: ${edits}`,
    `requests: ${requests.passed + requests.other}, of which ${requests.passed} reached the upstream`,
    `edits timed with no fault in their way: ${report.timedEdits.count}, of which the longest took ${report.timedEdits.longestMs} ms`,
    `terms as leader that began or ended: ${report.handovers}`,
    `the operators' peak memory: ${report.operatorMiB} MiB`,
    `watches that met a 410: ${report.expiredWatches}`,
    `orders: ${fated("issued")} issued, ${fated("invalid")} failed validation, ${fated("untouched")} placed but never recorded`,
    `alerts: ${alerts}, and ${deliveries.length - alerts} sent again with the same id`,
    `violations: ${violations.length}`,
    ...[...kinds.values()].flatMap((same) => same.slice(0, SHOWN_OF_A_KIND)),
    ...(evidence ? [`Every violation, the timeline and the logs are in ${evidence}`] : []),
  ].join("\n");
}
