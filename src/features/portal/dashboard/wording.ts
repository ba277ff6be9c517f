import { html } from "hono/html";
import { DAY, HOUR, MINUTE } from "../../../api/units.ts";
import type { PortalContext } from "../pages/context.ts";
import type { Language } from "../pages/language.ts";
import type { Html } from "../pages/layout.ts";
import { LAYOUT_TEXTS } from "../pages/layout-texts.ts";
import { DASHBOARD_TEXTS } from "./texts.ts";

export type Wording = (typeof DASHBOARD_TEXTS)["en"] & { language: Language; nav: (typeof LAYOUT_TEXTS)["en"]["nav"] };

export const ABSENT = "–";

const UNITS = [
  ["day", DAY],
  ["hour", HOUR],
  ["minute", MINUTE],
] as const;

export function wordingOf({ var: { language } }: PortalContext): Wording {
  return { ...DASHBOARD_TEXTS[language], language, nav: LAYOUT_TEXTS[language].nav };
}

function inLargestUnit(ms: number): [number, Intl.RelativeTimeFormatUnit] {
  const [unit, size] = UNITS.find(([, size]) => Math.abs(ms) >= 2 * size) ?? ["second", 1_000];
  return [Math.round(ms / size), unit];
}

/** Formats a time in UTC, since the server does not know the reader's time zone. */
export function clockTime(at: string | number): string {
  return `${new Date(at).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

export function exactTime(at: string | number): Html {
  return html`<time datetime="${new Date(at).toISOString()}">${clockTime(at)}</time>`;
}

export function relativeTime({ language }: Wording, at: string | number | undefined): Html | string {
  if (at === undefined) return ABSENT;
  const date = new Date(at);
  const text = new Intl.RelativeTimeFormat(language, { numeric: "auto" }).format(
    ...inLargestUnit(date.getTime() - Date.now()),
  );
  return html`<time datetime="${date.toISOString()}" title="${clockTime(at)}">${text}</time>`;
}

export function lengthOfTime({ language }: Wording, ms: number): string {
  const [count, unit] = inLargestUnit(ms);
  return count.toLocaleString(language, { style: "unit", unit, unitDisplay: "long" });
}

export function milliseconds({ language }: Wording, ms: number | undefined): string {
  return ms === undefined
    ? ABSENT
    : `${ms.toLocaleString(language, { maximumFractionDigits: ms < 10 ? 1 : 0 })}\u00a0ms`;
}

/** The share is rounded down, so that any downtime shows as less than 100%. */
export function percent({ language }: Wording, share: number | undefined): string {
  return (
    share?.toLocaleString(language, { style: "percent", maximumFractionDigits: 2, roundingMode: "floor" }) ?? ABSENT
  );
}
