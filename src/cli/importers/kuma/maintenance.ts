import { Cron } from "croner";
import { numberOf, textOf } from "../row.ts";
import type { Row } from "../sqlite.ts";
import { durationText, type Note } from "../uptime/monitor.ts";
import { isUsable, type Window } from "../uptime/windows.ts";

/** Kuma keeps a cron expression and seconds for every recurring strategy, and local times for a single window. */
export function windowOf(row: Row, serverZone: string, note: Note): Window | undefined {
  const zone = textOf(row.timezone);
  const timeZone = zone && zone !== "SAME_AS_SERVER" ? zone : serverZone;
  const [from, until] = [instant(textOf(row.start_date), timeZone), instant(textOf(row.end_date), timeZone)];
  const isSingle = row.strategy === "single";
  const window = isSingle
    ? { from, until }
    : { cron: textOf(row.cron), duration: durationText(numberOf(row.duration) * 1_000), timeZone };
  const isEveryFewDays = row.strategy === "recurring-interval" && numberOf(row.interval_day) > 1;
  if (row.strategy === "manual" || isEveryFewDays || !isUsable(window)) {
    note(`left out, as this ${textOf(row.strategy)} schedule has no equivalent`);
    return undefined;
  }
  if (isSingle) return window;
  if (until && Date.parse(until) < Date.now()) {
    note("left out, as it has ended");
    return undefined;
  }
  if (until || (from && Date.parse(from) > Date.now())) note("it recurs from now on, without a first or last date");
  return window;
}

function instant(local: string, timezone: string): string | undefined {
  if (!/^\d{4}-\d\d-\d\d[ T]\d\d:\d\d/.test(local)) return undefined;
  try {
    const time = `${local.replace(" ", "T")}:00`.slice(0, 19);
    return new Cron(time, { timezone }).nextRun(new Date(0))?.toISOString().replace(".000", "");
  } catch {
    return undefined;
  }
}
