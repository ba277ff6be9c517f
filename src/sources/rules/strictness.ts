import type { RateLimitGate, WafSettings } from "../../model/gates.ts";
import { memoize } from "../../runtime/memoize.ts";

/** Whether the first setting makes the second needless. A wrong "no" only costs time, so doubt gives "no". */
type Includes<T> = (stricter: T, looser: T) => boolean;

function isSubset<T>(some: readonly T[], all: readonly T[]): boolean {
  return new Set(some).isSubsetOf(new Set(all));
}

export const limitIncludes: Includes<RateLimitGate> = (stricter, looser) =>
  stricter.perSecond <= looser.perSecond && stricter.burst <= looser.burst && isSubset(stricter.exempt, looser.exempt);

function isUnder(path: string, prefix: string): boolean {
  return `${path}/`.startsWith(`${prefix.replace(/\/+$/, "")}/`);
}

/** Whether a WAF has these rules off under a path. Without rules, the question is whether it is wholly off there. */
function excludes({ excludeRules, exclusions }: WafSettings, path: string, rules: number[]): boolean {
  const over = exclusions.filter((exclusion) => isUnder(path, exclusion.path));
  if (over.some((exclusion) => exclusion.rules.length === 0)) return true;
  return rules.length > 0 && isSubset(rules, [...excludeRules, ...over.flatMap((exclusion) => exclusion.rules)]);
}

/** Every host under the same two policies asks the same question. */
const comparisonWith = memoize((stricter: WafSettings) =>
  memoize(
    (looser: WafSettings): boolean =>
      (stricter.mode === "Block" || looser.mode === "Detect") &&
      stricter.paranoiaLevel >= looser.paranoiaLevel &&
      isSubset(stricter.presets ?? [], looser.presets ?? []) &&
      isSubset(stricter.excludeRules, looser.excludeRules) &&
      stricter.exclusions.every(({ path, rules }) => excludes(looser, path, rules)),
  ),
);

export const wafIncludes: Includes<WafSettings> = (stricter, looser) => comparisonWith(stricter)(looser);

/** The settings that no other includes, in their order. Of equal ones the first stays. */
export function strictestOf<T>(settings: readonly T[], includes: Includes<T>): T[] {
  let kept: T[] = [];
  for (const one of settings) {
    if (!kept.some((other) => includes(other, one))) kept = [...kept.filter((other) => !includes(one, other)), one];
  }
  return kept;
}
