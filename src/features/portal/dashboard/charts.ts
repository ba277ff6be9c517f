import { html } from "hono/html";
import type { Heartbeat } from "../../uptime/history.ts";
import type { Html } from "../pages/layout.ts";
import { clockTime, milliseconds, relativeTime, type Wording } from "./wording.ts";

/** One bar for each recent check, with the newest on the right. Slots without a check yet are grey. */
export function heartbeatBars(t: Wording, heartbeats: readonly Heartbeat[], slots: number): Html {
  const shown = heartbeats.slice(-slots);
  const bars = Array.from({ length: slots }, (_, slot) => {
    const beat = shown[slot - slots + shown.length];
    const state = beat?.up ? "up" : "down";
    const title = beat && html`<title>${clockTime(beat.at)}: ${t.states[state]}</title>`;
    // A failure is taller, for those who cannot tell red from green.
    const inset = beat && !beat.up ? 0 : 4;
    return html`<rect class="${beat ? state : "none"}" x="${slot * 10}" y="${inset}" width="7" height="${36 - 2 * inset}" rx="2">${title}</rect>`;
  });
  const label = `${t.states.up}: ${shown.filter(({ up }) => up).length} / ${shown.length}`;
  return html`<svg class="bars" role="img" aria-label="${label}" viewBox="0 0 ${slots * 10 - 3} 36" preserveAspectRatio="none">${bars}</svg>`;
}

/** Charts only the checks that succeeded, since how long a failure took says nothing about the target. */
export function latencyChart(t: Wording, heartbeats: readonly Heartbeat[]): Html {
  const beats = heartbeats.filter(({ up }) => up);
  const [first, last] = [beats[0], beats.at(-1)];
  if (!first || !last || first.at === last.at) return html`<p class="empty">${t.nothing}</p>`;
  const highest = Math.max(...beats.map(({ latencyMs }) => latencyMs));
  const points = beats
    .map(({ at, latencyMs }) => [(at - first.at) / (last.at - first.at), 1 - latencyMs / (highest || 1)])
    .map((point) => point.map((share) => (100 * share).toFixed(1)).join(","))
    .join(" ");
  const scale = `${t.highest}: ${milliseconds(t, highest)}`;
  return html`<small>${scale}</small>
    <svg class="chart" role="img" aria-label="${t.latency}. ${scale}" viewBox="0 0 100 100" preserveAspectRatio="none">
      ${[0, 50, 100].map((y) => html`<line x2="100" y1="${y}" y2="${y}"/>`)}
      <polygon points="0,100 ${points} 100,100"/><polyline points="${points}"/>
    </svg>
    <div class="row apart"><small>${relativeTime(t, first.at)}</small><small>${relativeTime(t, last.at)}</small></div>`;
}
