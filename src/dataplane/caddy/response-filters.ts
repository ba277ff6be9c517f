import type { Filter } from "../../model/rule.ts";
import type { RunShared, SharedRoutes } from "./dependency.ts";
import { corsRow } from "./gates/cors.ts";
import type { CaddyRoute } from "./json.ts";
import { policyHeaderRow } from "./response-headers.ts";

/** The shared rows of the filters that edit responses. */
export function responseFilterRows(filters: readonly Filter[] = []): SharedRoutes[] {
  return filters.flatMap((filter) => {
    if (filter.type === "Cors") return corsRow(filter);
    return (filter.type === "ResponseHeaders" && policyHeaderRow(filter)) || [];
  });
}

/** An earlier route edits a response later, and so has the last word. */
export function responseFilterRoutes(filters: readonly Filter[] | undefined, runShared: RunShared): CaddyRoute[] {
  return responseFilterRows(filters).map((row) => ({ handle: [runShared(row)] }));
}
