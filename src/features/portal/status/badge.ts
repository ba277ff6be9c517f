import { html } from "hono/html";
import type { MonitorState } from "../../../api/uptime-monitor.ts";
import type { Html } from "../pages/layout.ts";

/** Each colour is dark enough for white text. */
const COLOURS: Record<MonitorState, string> = {
  Up: "#1a7f37",
  Down: "#cf222e",
  Pending: "#9a6700",
  Maintenance: "#0969da",
  Paused: "#656d76",
};

/** Estimates a text's width in pixels at 11px, with padding. Chinese characters are as wide as they are high. */
function widthOf(text: string): number {
  return [...text].reduce((sum, character) => sum + (character > "\u2e7f" ? 11 : 7), 12);
}

export function badge(label: string, value: string, state: MonitorState): Html {
  const [left, right] = [widthOf(label), widthOf(value)];
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${left + right}" height="20" role="img" aria-label="${label}: ${value}">
  <clipPath id="round"><rect width="${left + right}" height="20" rx="4"/></clipPath>
  <g clip-path="url(#round)"><rect width="${left}" height="20" fill="#424a53"/><rect x="${left}" width="${right}" height="20" fill="${COLOURS[state]}"/></g>
  <g fill="#fff" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11" text-anchor="middle"><text x="${left / 2}" y="14">${label}</text><text x="${left + right / 2}" y="14">${value}</text></g>
</svg>`;
}
