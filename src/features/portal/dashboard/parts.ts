import { html } from "hono/html";
import type { Condition } from "../../../api/status.ts";
import type { Html } from "../pages/layout.ts";
import { ABSENT, relativeTime, type Wording } from "./wording.ts";

export type Content = Html | string | number | undefined | Content[];

export interface Column<Row, Sort extends string = string> {
  title: string;
  cell: (row: Row) => Content;
  sort?: Sort;
}

type State = keyof Wording["states"];

const TONES: Partial<Record<State, string>> = {
  ready: "up",
  valid: "up",
  admitted: "up",
  unready: "down",
  expired: "down",
  untrusted: "down",
  refused: "down",
  expiring: "pending",
  conditional: "pending",
  disabled: "paused",
};

export function badge(t: Wording, state: State | Capitalize<State>): Html {
  const name = state.toLowerCase() as State;
  return html`<span class="badge ${TONES[name] ?? name}">${t.states[name]}</span>`;
}

export function live(content: Content): Html {
  return html`<div data-live>${content}</div>`;
}

export function link(section: "hosts" | "monitors", key: string, text: string = key): Html {
  return html`<a href="/${section}/${key}">${text}</a>`;
}

export function withNote(content: Content, note: Content): Html {
  return html`${content}${note ? html`<small>${note}</small>` : undefined}`;
}

export function figure(label: string, value: Content): Html {
  return html`<div class="card">${label}<strong>${value}</strong></div>`;
}

/** A definition list, without the entries that have no value. */
export function facts(entries: [label: string, value: Content][]): Html {
  return html`<dl>${entries.map(([label, value]) => (value ? html`<dt>${label}</dt><dd>${value}</dd>` : undefined))}</dl>`;
}

export function table<Row>(
  t: Wording,
  label: string,
  columns: Column<Row>[],
  rows: readonly Row[],
  heading: (column: Column<Row>) => Html = ({ title }) => html`<th scope="col">${title}</th>`,
): Html {
  if (rows.length === 0) return html`<p class="card empty">${t.nothing}</p>`;
  const lines = rows.map((row) => html`<tr>${columns.map(({ cell }) => html`<td>${cell(row) ?? ABSENT}</td>`)}</tr>`);
  // The wrapper is focusable, so that the table can be scrolled with a keyboard.
  return html`<div class="table-wrap" role="region" aria-label="${label}" tabindex="0"><table>
    <thead><tr>${columns.map(heading)}</tr></thead><tbody>${lines}</tbody></table></div>`;
}

export function titledTable<Row>(t: Wording, title: string, columns: Column<Row>[], rows: readonly Row[]): Html {
  return html`<h2>${title}</h2>${table(t, title, columns, rows)}`;
}

function toneOf({ type, status }: Condition): string {
  if (status === "Unknown" || type === "Reconciling") return "pending";
  return status === "True" && type !== "Stalled" ? "up" : "down";
}

export function conditionsTable(t: Wording, conditions: readonly Condition[]): Html {
  return titledTable(
    t,
    t.conditions,
    [
      { title: t.name, cell: ({ type }) => type },
      { title: t.state, cell: (row) => html`<span class="badge ${toneOf(row)}">${row.status}</span>` },
      { title: t.reason, cell: ({ reason, message }) => withNote(reason, message) },
      { title: t.since, cell: ({ lastTransitionTime }) => relativeTime(t, lastTransitionTime) },
    ],
    conditions,
  );
}
