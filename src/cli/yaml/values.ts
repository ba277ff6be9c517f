import type { Document } from "yaml";
import { isTooDeep } from "../../runtime/json.ts";

/** A pretty error quotes its line, which may hold a secret, and making many takes quadratic time. */
export const QUIET_YAML = { logLevel: "error", prettyErrors: false } as const;

/** The parser reports every fault in its result, but for running out of stack. */
export function unlessTooDeep<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

export const UNREADABLE_YAML = "an alias or merge key has no fitting anchor, or expands too far, or it nests too deep";

/** Undefined for what `UNREADABLE_YAML` says. */
export function plainValue(document: Document, maxAliasCount: number): unknown {
  try {
    const value: unknown = document.toJS({ maxAliasCount });
    return isTooDeep(value) ? undefined : value;
  } catch {
    return undefined;
  }
}
