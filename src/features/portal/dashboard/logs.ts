import { html } from "hono/html";
import { accessLogsFor, LOG_LISTING } from "../model/access-logs.ts";
import { AUDIT_LISTING } from "../model/audit.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import type { Html, Page } from "../pages/layout.ts";
import { list } from "./list.ts";
import { withNote } from "./parts.ts";
import { exactTime, milliseconds, wordingOf } from "./wording.ts";

function statusBadge(status: number): Html {
  const tone = ["up", "up", "up", "maintenance", "pending"][Math.floor(status / 100)] ?? "down";
  return html`<span class="badge ${tone}">${status}</span>`;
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
      { title: t.time, sort: "at", cell: ({ at }) => exactTime(at) },
      { title: t.status, sort: "status", cell: ({ status }) => statusBadge(status) },
      { title: t.request, cell: ({ method, host, uri }) => withNote(html`<code>${method} ${uri}</code>`, host) },
      { title: t.address, cell: ({ client }) => client },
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
