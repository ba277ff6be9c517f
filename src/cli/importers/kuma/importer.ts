import { z } from "zod";
import type { Conversion } from "../conversion.ts";
import type { Importer } from "../importer.ts";
import { jsonIn, numberOf, textOf } from "../row.ts";
import { type Row, readDatabase, type Tables } from "../sqlite.ts";
import { addChannel } from "../uptime/channel.ts";
import { addMonitor, durationText, type Note } from "../uptime/monitor.ts";
import type { Window } from "../uptime/windows.ts";
import { checkOf } from "./check.ts";
import { windowOf } from "./maintenance.ts";
import { channelOf } from "./notifications.ts";

export const importKuma: Importer = (file, conversion) =>
  readDatabase(file, "Uptime Kuma", "monitor", (tables) => {
    const channelsOf = linked(tables("monitor_notification"), "notification_id", addChannels(tables, conversion));
    const windowsOf = linked(tables("monitor_maintenance"), "maintenance_id", windows(tables, conversion));
    const monitors = new Map(tables("monitor").map((row) => [row.id, row]));
    const listed = new Set(tables("monitor_group").map((row) => row.monitor_id));
    for (const row of monitors.values()) {
      const label = `monitor ${textOf(row.id)} (${textOf(row.name)})`;
      const note: Note = (message) => conversion.note(label, message);
      if (numberOf(row.upside_down)) {
        note("left out, as Charon has no upside-down mode");
        continue;
      }
      const check = checkOf(row, note);
      if (!check) continue;
      const [interval, retries, retryInterval] = [
        numberOf(row.interval),
        numberOf(row.maxretries),
        numberOf(row.retry_interval),
      ];
      if (retries && retryInterval && retryInterval !== interval) note("retries come at its usual interval");
      if (numberOf(row.resend_interval)) note("alerts are not repeated");
      if (listed.has(row.id)) note("it was on a status page; set public: true to list it on Charon's");
      const lineage = withGroups(row, monitors);
      const spec = {
        ...check.spec,
        interval: durationText(interval * 1_000),
        failureThreshold: retries + 1,
        maintenance: [...new Set(lineage.flatMap(windowsOf))],
        notify: [...new Set(channelsOf(row))],
        enabled: lineage.every((each) => each.active !== 0),
      };
      addMonitor(conversion, { ...check, label, name: textOf(row.name), spec });
    }
  });

/** A monitor and the groups that contain it, since a group's pause and maintenance apply to all its members. */
function withGroups(row: Row, monitors: Map<unknown, Row>): Row[] {
  const lineage = new Set([row]);
  for (const member of lineage) lineage.add(monitors.get(member.parent) ?? row);
  return [...lineage];
}

function linked<Item>(links: Row[], column: string, items: Map<unknown, Item | undefined>): (monitor: Row) => Item[] {
  const byMonitor = Map.groupBy(links, (link) => link.monitor_id);
  return ({ id }) =>
    (byMonitor.get(id) ?? []).map((link) => items.get(link[column])).filter((item) => item !== undefined);
}

function addChannels(tables: Tables, conversion: Conversion): Map<unknown, string | undefined> {
  const settings = z.looseObject({}).catch({});
  return new Map(
    tables("notification").map((row) => {
      const label = `notification ${textOf(row.id)} (${textOf(row.name)})`;
      return [row.id, addChannel(conversion, label, textOf(row.name), channelOf(settings.parse(jsonIn(row.config))))];
    }),
  );
}

function windows(tables: Tables, conversion: Conversion): Map<unknown, Window | undefined> {
  const setting = tables("setting").find(({ key }) => key === "serverTimezone") ?? {};
  const zone = z.string().catch("UTC").parse(jsonIn(setting.value));
  const active = tables("maintenance").filter((row) => row.active !== 0);
  return new Map(
    active.map((row) => [
      row.id,
      windowOf(row, zone, (message) =>
        conversion.note(`maintenance ${textOf(row.id)} (${textOf(row.title)})`, message),
      ),
    ]),
  );
}
