import { html } from "hono/html";
import { UPTIME_MONITORS } from "../../../api/uptime-monitor.ts";
import { UPTIME_WINDOWS, uptimeIn } from "../../uptime/history.ts";
import { type Incident, MONITOR_LISTING, type MonitorRow, monitorFor, monitorsFor } from "../model/monitors.ts";
import { type Portal, type PortalContext, userOf } from "../pages/context.ts";
import type { Html, Page } from "../pages/layout.ts";
import { heartbeatBars, latencyChart } from "./charts.ts";
import { list } from "./list.ts";
import { badge, type Column, conditionsTable, facts, figure, link, live, titledTable, withNote } from "./parts.ts";
import { exactTime, lengthOfTime, milliseconds, percent, relativeTime, type Wording, wordingOf } from "./wording.ts";

export function monitorColumns(t: Wording, portal: Portal): Column<MonitorRow, keyof typeof MONITOR_LISTING.sorts>[] {
  const [now, gaps] = [Date.now(), portal.gaps()];
  return [
    { title: t.name, sort: "name", cell: ({ key, url }) => withNote(link("monitors", key), url) },
    { title: t.state, sort: "state", cell: ({ state }) => badge(t, state) },
    { title: t.heartbeats, cell: ({ key }) => heartbeatBars(t, portal.heartbeats(key)?.recent() ?? [], 20) },
    { title: t.latency, sort: "latency", cell: ({ last }) => milliseconds(t, last?.latencyMs) },
    {
      title: `${t.uptime} (24 h)`,
      cell: ({ history }) => percent(t, uptimeIn([now - UPTIME_WINDOWS["24h"], now], history, gaps)),
    },
    { title: t.since, sort: "since", cell: ({ since }) => relativeTime(t, since) },
  ];
}

export function monitorsPage(c: PortalContext, portal: Portal): Page {
  const t = wordingOf(c);
  const [label, rows] = [t.nav.monitors, monitorsFor(portal, userOf(c))];
  return {
    title: label,
    body: list(c, { label, rows, listing: MONITOR_LISTING, sort: "state", columns: monitorColumns(t, portal) }),
  };
}

function incidentsTable(t: Wording, incidents: readonly Incident[]): Html {
  return titledTable(
    t,
    t.incidents,
    [
      { title: t.time, cell: ({ from }) => exactTime(from) },
      {
        title: t.duration,
        cell: ({ from, until }) =>
          until
            ? lengthOfTime(t, Date.parse(until) - Date.parse(from))
            : html`<span class="badge down">${t.ongoing}</span>`,
      },
      { title: t.reason, cell: ({ reason }) => reason },
    ],
    incidents,
  );
}

function requestedCheck(t: Wording, { store }: Portal, key: string): Html | undefined {
  const check = store.get(UPTIME_MONITORS, key)?.status?.requestedCheck;
  return (
    check &&
    html`<p class="notice ${check.up ? "good" : "bad"}">${t.requested} (${relativeTime(t, check.at)}): ${check.message}</p>`
  );
}

export function monitorPage(c: PortalContext, portal: Portal, key: string): Page | undefined {
  const t = wordingOf(c);
  const monitor = monitorFor(portal, userOf(c), key);
  if (!monitor) return undefined;
  const { state, heartbeats, diagnosis, host, last } = monitor;
  const uptimes = Object.entries(monitor.uptime).map(([span, share]) =>
    figure(`${t.uptime} (${span.replace(/\d+/, "$& ")})`, percent(t, share)),
  );
  const about = facts([
    [t.host, host && link("hosts", host)],
    [t.upstream, monitor.upstreamHost],
    [t.interval, monitor.interval],
    [t.lastCheck, relativeTime(t, last?.at)],
    [t.since, relativeTime(t, monitor.since)],
  ]);
  const isCheckable = !monitor.push && state !== "Paused";
  const body = html`<div class="row apart">
      <span>${badge(t, state)} <span class="muted">${monitor.url}</span></span>
      ${isCheckable && html`<form method="post" action="/monitors/${key}/check"><button>${t.checkNow}</button></form>`}
    </div>
    ${diagnosis && html`<p class="notice bad">${diagnosis.summary}</p>`}${requestedCheck(t, portal, key)}
    <div class="grid figures">${figure(t.latency, milliseconds(t, last?.latencyMs))}${uptimes}</div>
    <section class="card"><h2>${t.heartbeats}</h2>${heartbeatBars(t, heartbeats, 60)}</section>
    <div class="grid">
      <section class="card"><h2>${t.latency}</h2>${latencyChart(t, heartbeats)}</section>
      <section class="card"><h2>${t.detail}</h2>${about}</section>
    </div>
    ${incidentsTable(t, monitor.incidents)}${conditionsTable(t, monitor.conditions)}`;
  return { title: key, body: live(body) };
}
