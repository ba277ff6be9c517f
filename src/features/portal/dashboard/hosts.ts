import { html } from "hono/html";
import { HOST_LISTING, type HostRow, hostFor, hostsFor } from "../model/hosts.ts";
import { monitorsFor } from "../model/monitors.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import { notice } from "../pages/forms.ts";
import type { Html, Page } from "../pages/layout.ts";
import { list } from "./list.ts";
import { monitorColumns } from "./monitors.ts";
import { badge, conditionsTable, facts, link, live, titledTable, withNote } from "./parts.ts";
import { type Wording, wordingOf } from "./wording.ts";

function readiness(t: Wording, { enabled, ready }: HostRow): Html {
  if (!enabled) return badge(t, "disabled");
  return badge(t, ready ? "ready" : "unready");
}

function guards(t: Wording, { protection: { https, login, accessLists, policies } }: HostRow): Html[] {
  const names = [https ? "HTTPS" : "HTTP", ...(login ? [t.login] : []), ...accessLists, ...policies];
  return names.map((name) => html`<span class="badge">${name}</span> `);
}

export function hostsPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const body = list(c, {
    label: t.nav.hosts,
    rows: hostsFor(portal, userOf(c)),
    listing: HOST_LISTING,
    sort: "domain",
    columns: [
      { title: t.host, sort: "domain", cell: ({ key, domains }) => withNote(link("hosts", key, domains[0]), key) },
      { title: t.state, sort: "ready", cell: (row) => readiness(t, row) },
      { title: t.upstream, cell: ({ upstream, redirect }) => (redirect ? `→ ${redirect}` : upstream) },
      { title: t.protection, cell: (row) => guards(t, row) },
    ],
  });
  return { title: t.nav.hosts, body };
}

export function hostPage(c: PortalContext, portal: Portal, key: string): Page | undefined {
  const [t, user] = [wordingOf(c), userOf(c)];
  const host = hostFor(portal, user, key);
  if (!host) return undefined;
  const { url, domains, upstream, redirect, protection } = host;
  const monitors = monitorsFor(portal, user).filter((monitor) => monitor.host === key);
  const about = facts([
    [t.state, readiness(t, host)],
    [t.name, key],
    ["URL", url && html`<a href="${url}">${url}</a>`],
    [t.domains, domains.join(", ")],
    [t.upstream, redirect ? `→ ${redirect}` : upstream],
  ]);
  const breakGlass = host.conditions.find(({ reason }) => reason === "BreakGlass");
  const gates = facts([
    ["HTTPS", protection.https ? t.on : t.off],
    [t.login, protection.login ? t.on : t.off],
    ["AccessList", protection.accessLists.join(", ") || t.off],
    ["SecurityPolicy", protection.policies.join(", ") || t.off],
  ]);
  const body = html`<div class="grid">
      <section class="card"><h2>${t.host}</h2>${about}</section><section class="card"><h2>${t.protection}</h2>${notice(breakGlass?.message)}${gates}</section>
    </div>
    <p class="row">
      <a class="button quiet" href="/logs?${new URLSearchParams({ q: key })}">${t.nav.logs}</a>
      <a class="button quiet" href="/tester?${new URLSearchParams({ url: url ?? "" })}">${t.nav.tester}</a>
    </p>
    ${conditionsTable(t, host.conditions)}${titledTable(t, t.nav.monitors, monitorColumns(t, portal), monitors)}`;
  return { title: domains[0] ?? key, body: live(body) };
}
