import { html } from "hono/html";
import { certificatesFor } from "../model/certificates.ts";
import { hostsFor } from "../model/hosts.ts";
import { monitorsFor } from "../model/monitors.ts";
import { HEALTHS, UPSTREAM_LISTING, type UpstreamHost, upstreamHostsFor } from "../model/upstream-hosts.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import type { Html, Page } from "../pages/layout.ts";
import { list } from "./list.ts";
import { badge, live, withNote } from "./parts.ts";
import { milliseconds, percent, relativeTime, wordingOf } from "./wording.ts";

const MAX_NAMED = 3;

/** The list of links to their hosts that Passthrough users get instead of the dashboard. */
function linksPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const urls = hostsFor(portal, userOf(c)).flatMap(({ url }) =>
    url && url !== portal.url && !url.includes("*") ? url : [],
  );
  const links = urls.sort().map((url) => html`<a class="card" href="${url}">${URL.parse(url)?.hostname}</a>`);
  return {
    title: t.yourHosts,
    body: live(
      links.length > 0 ? html`<div class="grid">${links}</div>` : html`<p class="card empty">${t.nothing}</p>`,
    ),
  };
}

function tally<Row>(href: string, label: string, rows: readonly Row[], isFine: (row: Row) => boolean): Html {
  const fine = rows.filter(isFine).length;
  return html`<a class="card ${fine < rows.length && "pending"}" href="${href}">${label}<strong>${fine} / ${rows.length}</strong></a>`;
}

function figures(c: PortalContext, portal: Portal): Html {
  const [t, user] = [wordingOf(c), userOf(c)];
  const hosts = hostsFor(portal, user).filter(({ enabled }) => enabled);
  const monitors = monitorsFor(portal, user).filter(({ state }) => state !== "Paused" && state !== "Maintenance");
  const down = monitors.filter(({ state }) => state === "Down").length;
  return html`<div class="grid figures">
    ${tally("/hosts?sort=ready", `${t.nav.hosts} · ${t.states.ready}`, hosts, ({ ready }) => ready)}
    ${tally("/certificates", `${t.nav.certificates} · ${t.states.valid}`, certificatesFor(portal, user), ({ state }) => state === "Valid")}
    ${tally("/monitors", `${t.nav.monitors} · ${t.states.up}`, monitors, ({ state }) => state === "Up")}
    <a class="card ${down > 0 ? "down" : "up"}" href="/monitors">${t.incidents} · ${t.ongoing}<strong>${down}</strong></a>
  </div>`;
}

function failing({ monitors }: UpstreamHost): string {
  const names = monitors.filter(({ state }) => state === "Down").map(({ name }) => name);
  return names.slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? ` +${names.length - MAX_NAMED}` : "");
}

export function overviewPage(c: PortalContext, portal: Portal): Page {
  if (userOf(c).spec.role === "Passthrough") return linksPage(c, portal);
  const t = wordingOf(c);
  const sorts = {
    ...UPSTREAM_LISTING.sorts,
    host: ({ host }: UpstreamHost): string => host,
    health: ({ status }: UpstreamHost): number => HEALTHS.indexOf(status),
  };
  const upstreams = list(c, {
    label: t.upstreamHosts,
    rows: upstreamHostsFor(portal, userOf(c)),
    listing: { ...UPSTREAM_LISTING, sorts },
    sort: "health",
    columns: [
      {
        title: t.host,
        sort: "host",
        cell: (row) =>
          withNote(
            html`<a href="/monitors?${new URLSearchParams({ q: row.host })}">${row.host}</a>`,
            failing(row) && `${t.affected}: ${failing(row)}`,
          ),
      },
      { title: t.state, sort: "health", cell: ({ status }) => badge(t, status) },
      {
        title: t.nav.monitors,
        sort: "monitor_count",
        cell: ({ counts, monitors }) => `${counts.up} / ${monitors.length}`,
      },
      { title: t.latency, sort: "avg_latency", cell: ({ checks }) => milliseconds(t, checks().avgLatencyMs) },
      { title: `${t.uptime} (24 h)`, cell: ({ dayUptime }) => percent(t, dayUptime()) },
      { title: t.lastCheck, sort: "last_check", cell: ({ checks }) => relativeTime(t, checks().lastCheck) },
    ],
  });
  return { title: t.nav.overview, body: html`${live(figures(c, portal))}<h2>${t.upstreamHosts}</h2>${upstreams}` };
}
