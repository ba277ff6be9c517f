import { SECOND } from "../../../api/units.ts";
import { type Decisions, prefixOf } from "./decisions.ts";

/** When each ban ends, in seconds of the epoch, by its value as CrowdSec spells it. */
export type Bans = Map<string, number>;

/** Sorted, so that the same bans make the same entry for the proxies. */
export function prefixesOf(bans: Bans): string[] {
  const prefixes = new Set<string>();
  for (const value of bans.keys()) prefixes.add(prefixOf(value) ?? "");
  prefixes.delete("");
  return [...prefixes].sort();
}

function endOf(remainingMs: number, now: number): number {
  return Math.ceil((now + remainingMs) / SECOND);
}

/** Returns the values that changed. CrowdSec looks for ended bans after new ones, so an end is the later news. */
export function applyChanges(bans: Bans, { banned, lifted }: Decisions, now: number): string[] {
  const live = banned.filter(([, remaining]) => remaining > 0);
  for (const [value, remaining] of live) bans.set(value, endOf(remaining, now));
  return [...live.map(([value]) => value), ...lifted.filter((value) => bans.delete(value))];
}

/** Returns the values that changed. An end within `slackMs` of the known one is the same, told at another moment. */
export function replaceAll(bans: Bans, { banned }: Decisions, now: number, slackMs: number): string[] {
  const next: Bans = new Map();
  for (const [value, remaining] of banned) {
    if (remaining > 0) next.set(value, Math.max(endOf(remaining, now), next.get(value) ?? 0));
  }
  const changed = [...bans.keys()].filter((value) => !next.has(value) && bans.delete(value));
  for (const [value, end] of next) {
    if (Math.abs(end - (bans.get(value) ?? 0)) * SECOND <= slackMs) continue;
    bans.set(value, end);
    changed.push(value);
  }
  return changed;
}

/** Returns the values that went. */
export function dropExpired(bans: Bans, now: number): string[] {
  const expired: string[] = [];
  for (const [value, end] of bans) if (end * SECOND <= now && bans.delete(value)) expired.push(value);
  return expired;
}
