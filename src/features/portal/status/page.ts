import { html } from "hono/html";
import { isoTime, MINUTE } from "../../../api/units.ts";
import type { MonitorState } from "../../../api/uptime-monitor.ts";
import type { Language } from "../pages/language.ts";
import type { Html } from "../pages/layout.ts";
import { type PublicMonitor, percentText } from "./public-monitors.ts";
import { STATUS_TEXTS } from "./texts.ts";

const MAX_INCIDENTS = 20;

interface StatusPageData {
  /** The worst state of any public monitor, on all pages. It is undefined if no monitor is public. */
  overall: MonitorState | undefined;
  monitors: PublicMonitor[];
  page: number;
  pages: number;
}

function toneOf(uptime: number | undefined): string {
  if (uptime === undefined) return "none";
  return uptime === 1 ? "up" : uptime >= 0.99 ? "pending" : "down";
}

function card({ key, name, state, uptime, days }: PublicMonitor, language: Language): Html {
  const t = STATUS_TEXTS[language];
  const share = (value: number | undefined): string => (value === undefined ? t.noData : percentText(value, language));
  const bars = days.map(
    (day, position) =>
      html`<rect class="${toneOf(day.uptime)}" x="${position * 10}" width="8" height="30" rx="1.5"><title>${isoTime(day.start).slice(0, 10)}: ${share(day.uptime)}</title></rect>`,
  );
  return html`<section class="card">
    <h2>${name} <span class="badge ${state.toLowerCase()}">${t.states[state]}</span></h2>
    <svg class="bars" viewBox="0 0 ${days.length * 10 - 2} 30" preserveAspectRatio="none" role="img" aria-label="${t.daily}">${bars}</svg>
    <p class="muted">${t.month(share(uptime))} · <a href="/status/${key}/badge.svg" aria-label="${t.badge}: ${name}">${t.badge}</a></p>
  </section>`;
}

function incidentList(monitors: PublicMonitor[], language: Language): Html {
  const t = STATUS_TEXTS[language];
  const when = new Intl.DateTimeFormat(language, { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" });
  const items = monitors
    .flatMap(({ name, incidents }) => incidents.map((incident) => ({ name, ...incident })))
    .sort((a, b) => Number(b.until === undefined) - Number(a.until === undefined) || b.from - a.from)
    .slice(0, MAX_INCIDENTS)
    .map(({ name, from, until }) => {
      const length =
        until === undefined
          ? html`<span class="badge down">${t.ongoing}</span>`
          : t.lasted(Math.max(1, Math.round((until - from) / MINUTE)));
      return html`<li><strong>${name}</strong> <time class="muted" datetime="${isoTime(from)}">${when.format(from)} UTC</time> · ${length}</li>`;
    });
  return html`<section class="card"><h2>${t.incidents}</h2>${items.length > 0 ? html`<ul>${items}</ul>` : html`<p class="muted">${t.noIncidents}</p>`}</section>`;
}

export function statusBody({ overall, monitors, page, pages }: StatusPageData, language: Language): Html {
  const t = STATUS_TEXTS[language];
  if (!overall) return html`<div id="status" data-live><p class="muted">${t.empty}</p></div>`;
  const previous = page > 1 ? html`<a href="?page=${page - 1}" rel="prev">${t.previous}</a>` : "";
  const next = page < pages ? html`<a href="?page=${page + 1}" rel="next">${t.next}</a>` : "";
  return html`<div id="status" data-live>
    <p class="card"><span class="badge ${overall.toLowerCase()}">${t.states[overall]}</span> <strong>${t.overall[overall]}</strong></p>
    <div class="grid">${monitors.map((monitor) => card(monitor, language))}</div>
    ${pages > 1 ? html`<p>${previous} ${page} / ${pages} ${next}</p>` : ""}
    ${incidentList(monitors, language)}
  </div>`;
}
