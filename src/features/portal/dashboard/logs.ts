import { html } from "hono/html";
import type { AccessEntry } from "../../../api/access-entry.ts";
import { accessLogsFor, LOG_LISTING } from "../model/access-logs.ts";
import { AUDIT_LISTING } from "../model/audit.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import type { Html, Page } from "../pages/layout.ts";
import { list } from "./list.ts";
import { type Content, withNote } from "./parts.ts";
import { ABSENT, exactTime, milliseconds, type Wording, wordingOf } from "./wording.ts";

function statusBadge(status: number): Html {
  const tone = ["up", "up", "up", "maintenance", "pending"][Math.floor(status / 100)] ?? "down";
  return html`<span class="badge ${tone}">${status}</span>`;
}

/** A whole id would crowd the other columns out. The link puts it in the search box, from where it can be copied. */
function idLink(id: string): Html {
  return html`<a href="?${new URLSearchParams({ q: id }).toString()}" title="${id}">${id.slice(0, 12)}</a>`;
}

function joined(parts: (string | number | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** Who answered: a gate that refused, or the upstream. The note says what went wrong. */
function outcome(t: Wording, entry: AccessEntry): Content {
  const { gate, wafRules, upstream, upstreamStatus, upstreamMs, retries, error } = entry;
  const attempt = joined([upstreamStatus, upstreamMs && milliseconds(t, upstreamMs)]);
  const answerer = gate ? `${t.gate}: ${gate}` : attempt && `${t.upstream}: ${attempt}`;
  const rules = wafRules && `WAF: ${wafRules.join(", ")}`;
  const note = joined([upstream, retries && `${t.retries}: ${retries}`, rules, error]);
  return answerer ? withNote(answerer, note) : note || ABSENT;
}

export async function logsPage(c: PortalContext, portal: Portal): Promise<Page> {
  const t = wordingOf(c);
  const entries = await accessLogsFor(portal, userOf(c));
  const own = new URL(portal.url).hostname;
  // This page's own refreshes would bury everything else.
  const rows = c.req.query("q") ? entries : entries.filter(({ host }) => host.split(":")[0] !== own);
  const entriesList = list(c, {
    label: t.nav.logs,
    rows,
    listing: LOG_LISTING,
    sort: "at",
    order: "desc",
    columns: [
      {
        title: t.time,
        sort: "at",
        cell: ({ at, requestId }) => withNote(exactTime(at), requestId && idLink(requestId)),
      },
      { title: t.status, sort: "status", cell: ({ status }) => statusBadge(status) },
      { title: t.request, cell: ({ method, host, uri }) => withNote(html`<code>${method} ${uri}</code>`, host) },
      { title: t.address, cell: ({ client, user }) => withNote(client, user) },
      { title: t.detail, cell: (entry) => outcome(t, entry) },
      { title: t.duration, sort: "duration", cell: ({ durationMs }) => milliseconds(t, durationMs) },
    ],
  });
  return { title: t.nav.logs, body: html`<p class="muted">${t.logsHint}</p>${entriesList}` };
}

export function auditPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const body = list(c, {
    label: t.nav.audit,
    rows: portal.auditRecords(),
    listing: AUDIT_LISTING,
    sort: "at",
    order: "desc",
    columns: [
      { title: t.time, sort: "at", cell: ({ at }) => exactTime(at) },
      { title: t.action, sort: "action", cell: ({ action }) => html`<span class="badge">${action}</span>` },
      { title: t.actor, sort: "actor", cell: ({ actor }) => actor },
      { title: t.detail, cell: ({ detail }) => detail },
    ],
  });
  return { title: t.nav.audit, body };
}
