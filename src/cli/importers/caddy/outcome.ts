import { isDeepStrictEqual } from "node:util";
import type { ProxyHostInput } from "../../../api/proxy-host.ts";

/** What becomes one AccessList. If it has both `allow` and `users`, either one admits a client. */
export interface AccessRule {
  allow?: string[];
  deny?: string[];
  users?: string;
}

/** Header edits by lower-case name. `null` removes the header. */
export type Edits = Record<string, string | null>;

export type Target = Pick<ProxyHostInput, "upstream" | "redirect">;

/** What Caddy does with the requests for one path. With no target and not `closed`, no route answers. */
export interface Outcome {
  target?: Target;
  closed?: boolean;
  accessRules: AccessRule[];
  /** Rewrites: `stripped` comes off the front of the path, then `added` goes on. */
  stripped: string;
  added: string;
  request: Edits;
  response: Edits;
  compress?: boolean;
  maxBodySize?: number;
}

export function untouched(): Outcome {
  return { accessRules: [], stripped: "", added: "", request: {}, response: {} };
}

export function sameTarget(a: Outcome, b: Outcome): boolean {
  if (!a.target || !b.target) return !a.target && !b.target;
  return isDeepStrictEqual([a.target, a.stripped, a.added], [b.target, b.stripped, b.added]);
}

function rulesBeyond(a: Outcome, b: Outcome): AccessRule[] {
  return a.accessRules.filter((rule) => !b.accessRules.some((other) => isDeepStrictEqual(rule, other)));
}

/** Whether `a` refuses everyone whom `b` refuses. */
export function asStrict(a: Outcome, b: Outcome): boolean {
  return !a.target || (!b.closed && rulesBeyond(b, a).length === 0);
}

export function alike(a: Outcome, b: Outcome): boolean {
  return sameTarget(a, b) && a.closed === b.closed && asStrict(a, b) && asStrict(b, a);
}

/** One outcome for the clients inside and outside the ranges, if AccessLists can tell them apart. */
export function joinByAddress(ranges: string[], inside: Outcome, outside: Outcome): Outcome | undefined {
  if (!inside.target && !outside.target) return inside.closed ? inside : outside;
  if (!outside.target) return { ...inside, accessRules: [{ allow: ranges }, ...inside.accessRules] };
  if (!inside.target) return { ...outside, accessRules: [{ deny: ranges }, ...outside.accessRules] };
  if (!isDeepStrictEqual({ ...inside, accessRules: [] }, { ...outside, accessRules: [] })) return undefined;
  const extra = rulesBeyond(outside, inside);
  if (!asStrict(outside, inside) || extra.some((rule) => rule.deny)) return undefined;
  const waived = extra.map((rule) => ({ ...rule, allow: [...ranges, ...(rule.allow ?? [])] }));
  return { ...inside, accessRules: [...inside.accessRules, ...waived] };
}
