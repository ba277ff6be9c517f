import { z } from "zod";
import { explainIssues } from "../../../api/rules.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer } from "../importer.ts";
import { addChannel } from "../uptime/channel.ts";
import { addMonitor, durationText, type Note } from "../uptime/monitor.ts";
import { isUsable, type Window } from "../uptime/windows.ts";
import { channelOf } from "./alerting.ts";
import { activeCheck, pushCheck } from "./check.ts";
import {
  type Alert,
  alert,
  type Endpoint,
  endpoint,
  globalWindow,
  type Maintenance,
  readConfig,
  withVariables,
} from "./config.ts";

type Providers = Map<string, { channel?: string; defaults?: Alert }>;

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const SECTIONS_LEFT = ["suites", "remote", "tunneling", "announcements", "security", "connectivity"];
const provider = z.looseObject({ "default-alert": alert.optional() });

export const importGatus: Importer = (file, conversion) => {
  const config = readConfig(file);
  const noteOn =
    (label: string): Note =>
    (text) =>
      conversion.note(label, text);
  const read = <Shape extends z.ZodType>(schema: Shape, part: unknown, label: string): z.output<Shape> | undefined => {
    const { value, unset } = withVariables(part, process.env);
    if (unset.length > 0) {
      conversion.note(label, `left out; set ${unset.join(", ")} in the environment and import again`);
      return undefined;
    }
    const parsed = schema.safeParse(value);
    if (!parsed.success) throw new Error(`${file.path}: ${explainIssues(parsed.error, label)}`);
    return parsed.data;
  };
  for (const section of SECTIONS_LEFT) if (section in config) conversion.note(section, "not carried over");
  const providers: Providers = new Map();
  for (const [type, part] of Object.entries(config.alerting)) {
    const label = `alerting.${type}`;
    const settings = read(provider, part, label);
    if (settings?.overrides) conversion.note(label, "its overrides for groups are not carried over");
    const channel = settings && addChannel(conversion, label, type, channelOf(type, settings));
    providers.set(type, { channel, defaults: alert.safeParse(part["default-alert"]).data });
  }
  const shared = windowsOf(read(globalWindow, config.maintenance, "maintenance"), noteOn("maintenance"));
  for (const section of ["endpoints", "external-endpoints"] as const) {
    for (const part of config[section]) {
      const label = `endpoint ${part.name}`;
      const entry = read(endpoint, part, label);
      if (!entry) continue;
      const isPush = section === "external-endpoints";
      if (isPush ? !entry.token : !entry.url || entry.conditions.length === 0)
        throw new Error(
          `${file.path}: ${label} needs ${isPush ? "a token" : "a url and conditions"}; is the file cut short?`,
        );
      addEndpoint(conversion, entry, { label, isPush, providers, shared });
    }
  }
};

function addEndpoint(
  conversion: Conversion,
  entry: Endpoint,
  { label, isPush, providers, shared }: { label: string; isPush: boolean; providers: Providers; shared: Window[] },
): void {
  const note: Note = (text) => conversion.note(label, text);
  const check = isPush ? pushCheck(entry, note) : activeCheck(entry, note);
  if (!check) return;
  const maintenance = [...shared, ...entry["maintenance-windows"].flatMap((window) => windowsOf(window, note))];
  const spec = { ...check.spec, ...alertsOf(entry, providers, note), maintenance, enabled: entry.enabled };
  addMonitor(conversion, { ...check, label, name: `${entry.group} ${entry.name}`.trim(), spec });
}

/** Gatus has thresholds for each alert, and Charon for the monitor: the lowest are taken. */
function alertsOf(
  entry: Endpoint,
  providers: Providers,
  note: Note,
): { notify: string[]; failureThreshold?: number; successThreshold?: number } {
  const alerts = entry.alerts
    .map((own) => ({ ...providers.get(own.type)?.defaults, ...own }))
    .filter(({ enabled }) => enabled !== false);
  const lowest = (key: "failure-threshold" | "success-threshold", usual: number): number | undefined => {
    const values = new Set(alerts.map((each) => each[key] || usual));
    if (values.size > 1) note(`its alerts differ in ${key}; the lowest is used`);
    return values.size > 0 ? Math.min(...values) : undefined;
  };
  const notify = alerts.flatMap((each) => {
    // With an override, the provider's usual recipients may not be meant to get this endpoint's alerts.
    const channel = each["provider-override"] ? undefined : providers.get(each.type)?.channel;
    if (!channel)
      note(
        `its ${each.type} alert is not carried over${each["provider-override"] ? ", as it has a provider-override" : ""}`,
      );
    return channel ?? [];
  });
  return {
    notify: [...new Set(notify)],
    failureThreshold: lowest("failure-threshold", 3),
    successThreshold: lowest("success-threshold", 2),
  };
}

function windowsOf(maintenance: Maintenance | undefined, note: Note): Window[] {
  if (!maintenance || maintenance.enabled === false) return [];
  const [hour, minute] = maintenance.start.split(":").map(Number);
  const days = maintenance.every.map((day) => DAYS.indexOf(day)).join(",") || "*";
  const window = {
    cron: `${minute} ${hour} * * ${days}`,
    duration: durationText(maintenance.duration),
    timeZone: maintenance.timezone,
  };
  if (isUsable(window)) return [window];
  note("a maintenance window is left out, as its start, duration, days or time zone are not valid");
  return [];
}
