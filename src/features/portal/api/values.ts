import { z } from "zod";
import type { Condition } from "../../../api/status.ts";
import type { Identity } from "../model/scope.ts";

/** In the API, a field without a value is null rather than left out. */

export const time = z.iso.datetime().meta({ pattern: undefined }).nullable();
export const optionalText = z.string().nullable();
export const percent = z
  .number()
  .nullable()
  .describe("The uptime in percent of the checked time; null if nothing was checked.");

const condition = z.object({ type: z.string(), status: z.string(), reason: z.string(), message: z.string() });

export const resource = z.object({
  id: z.string().describe("namespace/name"),
  namespace: z.string(),
  name: z.string(),
  conditions: z.array(condition),
});

export function resourceOf(row: Identity & { conditions: Condition[] }): z.output<typeof resource> {
  const conditions = row.conditions.map(({ type, status, reason, message }) => ({ type, status, reason, message }));
  return { id: row.key, namespace: row.namespace, name: row.name, conditions };
}

export function timeOf(ms: number | undefined): string | null {
  return ms === undefined ? null : new Date(ms).toISOString();
}

export function percentOf(share: number | undefined): number | null {
  return share === undefined ? null : Math.round(share * 100_000) / 1_000;
}

export function latencyOf(ms: number): number {
  return Math.round(ms * 10) / 10;
}
