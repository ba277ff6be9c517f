import { SECOND } from "../../../api/units.ts";
import { type Decisions, prefixOf } from "./decisions.ts";

/** For each banned address or range, as CrowdSec spells it, the Unix time in seconds at which the ban ends. */
export type Bans = Map<string, number>;

/** The banned CIDRs. They are sorted, so that the same bans always make the same row for the proxies. */
export function prefixesOf(bans: Bans): string[] {
  const prefixes = new Set<string>();
  for (const value of bans.keys()) prefixes.add(prefixOf(value) ?? "");
  prefixes.delete("");
  return [...prefixes].sort();
}

function endOf(remainingMs: number, now: number): number {
  return Math.ceil((now + remainingMs) / SECOND);
}

/**
 * Applies an incremental pull, and returns the addresses whose bans changed. Lifted bans are applied last, because
 * CrowdSec collects them after the new ones.
 */
export function applyChanges(bans: Bans, { banned, lifted }: Decisions, now: number): string[] {
  const live = banned.filter(([, remaining]) => remaining > 0);
  for (const [value, remaining] of live) bans.set(value, endOf(remaining, now));
  return [...live.map(([value]) => value), ...lifted.filter((value) => bans.delete(value))];
}

/**
 * Applies a full pull, and returns the addresses whose bans changed. An end within `slackMs` of the known one counts as
 * unchanged, since ends are computed from the time of each response.
 */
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

/** Removes the bans that have ended, and returns their addresses. */
export function dropExpired(bans: Bans, now: number): string[] {
  const expired: string[] = [];
  for (const [value, end] of bans) if (end * SECOND <= now && bans.delete(value)) expired.push(value);
  return expired;
}
