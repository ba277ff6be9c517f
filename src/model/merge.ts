import { EVERY_REQUEST, foldedValue, inMatchOrder, type Match } from "./match.ts";
import { unavailableAt } from "./rule.ts";
import { guardOtherSpellings } from "./spellings.ts";
import { type Contribution, DEFAULT_OPTIONS, type HostOptions, type VirtualHost } from "./virtual-host.ts";

interface Contender {
  match: Match;
  isFallback?: boolean;
}

/** Rules compete if they have the same place. A case-sensitive `/api` and one in any letter case have the same. */
export function placeOf({ path, when }: Match): string {
  return `${path.type === "Prefix" ? "" : `${path.type} `}${foldedValue(path)}${when ? `\n${JSON.stringify(when)}` : ""}`;
}

/** The winner of each place. The earlier rule wins, and fallbacks come after all others. */
export function winnersAmong<T extends Contender>(rules: readonly T[]): Map<string, T> {
  const winners = new Map<string, T>();
  for (const rule of rules.toSorted((a, b) => Number(a.isFallback ?? false) - Number(b.isFallback ?? false))) {
    if (!winners.has(placeOf(rule.match))) winners.set(placeOf(rule.match), rule);
  }
  return winners;
}

/** The first contribution's options, but with the strictest HTTPS setting and body limit of all. */
function mergeOptions(contributions: readonly Contribution[]): HostOptions {
  const merged = { ...(contributions[0]?.options ?? DEFAULT_OPTIONS) };
  for (const { options } of contributions) {
    if (options.https === "Forced") merged.https = "Forced";
    if (options.maxBodyBytes) merged.maxBodyBytes = Math.min(options.maxBodyBytes, merged.maxBodyBytes ?? Infinity);
  }
  return merged;
}

/** A host that keeps its names, so that nobody else can take them, and answers 503 on all of them. */
export function closedHost(domains: string[], https: HostOptions["https"]): VirtualHost {
  const rules = [unavailableAt(EVERY_REQUEST)];
  return { ...DEFAULT_OPTIONS, https: https === "Off" ? "Off" : "On", domains, rules };
}

/** Merges what several objects give to the same domains. The oldest object comes first. */
export function mergeHost(domains: string[], contributions: readonly Contribution[]): VirtualHost {
  const options = mergeOptions(contributions);
  if (contributions.some(({ closesHost }) => closesHost)) return closedHost(domains, options.https);
  const all = contributions.flatMap(({ rules }) => rules);
  // Each source has settled the conflicts within one object, by its own kind's rules.
  const rules = contributions.length > 1 ? [...winnersAmong(all).values()] : all;
  return { ...options, domains, rules: guardOtherSpellings(inMatchOrder(rules)) };
}
