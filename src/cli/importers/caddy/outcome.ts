import { isDeepStrictEqual } from "node:util";
import type { ProxyHostInput } from "../../../api/proxy-host.ts";

/** What becomes one AccessList. If it has both `allow` and `users`, either one admits a client. */
export interface Guard {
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
  guards: Guard[];
  /** Rewrites: `stripped` comes off the front of the path, then `added` goes on. */
  stripped: string;
  added: string;
  request: Edits;
  response: Edits;
  compress?: boolean;
  maxBodySize?: number;
}

export function untouched(): Outcome {
  return { guards: [], stripped: "", added: "", request: {}, response: {} };
}

export function sameTarget(a: Outcome, b: Outcome): boolean {
  if (!a.target || !b.target) return !a.target && !b.target;
  return isDeepStrictEqual([a.target, a.stripped, a.added], [b.target, b.stripped, b.added]);
}

function guardsBeyond(a: Outcome, b: Outcome): Guard[] {
  return a.guards.filter((guard) => !b.guards.some((other) => isDeepStrictEqual(guard, other)));
}

/** Whether `a` refuses everyone whom `b` refuses. */
export function asStrict(a: Outcome, b: Outcome): boolean {
  return !a.target || (!b.closed && guardsBeyond(b, a).length === 0);
}

export function alike(a: Outcome, b: Outcome): boolean {
  return sameTarget(a, b) && a.closed === b.closed && asStrict(a, b) && asStrict(b, a);
}

/** One outcome for the clients inside and outside the ranges, if AccessLists can tell them apart. */
export function joinByAddress(ranges: string[], inside: Outcome, outside: Outcome): Outcome | undefined {
  if (!inside.target && !outside.target) return inside.closed ? inside : outside;
  if (!outside.target) return { ...inside, guards: [{ allow: ranges }, ...inside.guards] };
  if (!inside.target) return { ...outside, guards: [{ deny: ranges }, ...outside.guards] };
  if (!isDeepStrictEqual({ ...inside, guards: [] }, { ...outside, guards: [] })) return undefined;
  const extra = guardsBeyond(outside, inside);
  if (!asStrict(outside, inside) || extra.some((guard) => guard.deny)) return undefined;
  const waived = extra.map((guard) => ({ ...guard, allow: [...ranges, ...(guard.allow ?? [])] }));
  return { ...inside, guards: [...inside.guards, ...waived] };
}
