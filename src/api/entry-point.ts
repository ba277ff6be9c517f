import { z } from "zod";
import { DEFAULT_SITE } from "./domain.ts";

/** The entry point of the chart's `proxy.service`. */
export const DEFAULT_ENTRY_POINT = "default";

/** The chart puts this label, with the entry point's name, on the Service of each entry point but the default one. */
export const ENTRY_POINT_LABEL = "charon.dev/entry-point";

export const ENTRY_POINT_NAME = /^[a-z][a-z0-9]*(-[a-z0-9]+)*$/;
export const MAX_ENTRY_POINT_NAME = 30;
export const MAX_ENTRY_POINTS = 16;

export const entryPointNames = z
  .array(
    z
      .string()
      .max(MAX_ENTRY_POINT_NAME)
      .regex(ENTRY_POINT_NAME, "must be default, or a name under entryPoints in the chart's values"),
  )
  .min(1)
  .max(MAX_ENTRY_POINTS + 1)
  .optional();

/** The entry points that a spec or a status lists, each once. */
export function entryPointsIn({ entryPoints }: { entryPoints?: readonly string[] }): string[] {
  return [...new Set(entryPoints ?? [DEFAULT_ENTRY_POINT])];
}

/** A list of entry points as a status or a row has it, which is absent for the default one alone. */
export function unlessDefault(names: string[]): string[] | undefined {
  return names.length === 1 && names[0] === DEFAULT_ENTRY_POINT ? undefined : names;
}

export function isDefaultSite({ domains }: { domains: readonly string[] }): boolean {
  return domains.includes(DEFAULT_SITE);
}
