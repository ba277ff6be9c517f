import { unescape as percentDecoded } from "node:querystring";
import { isFault } from "../../../api/status.ts";
import { UPTIME_MONITORS, type UptimeMonitorInput } from "../../../api/uptime-monitor.ts";
import { checkedUrl, compiled } from "../../../features/uptime/monitor-target.ts";
import type { Conversion, Draft } from "../conversion.ts";

export type Expect = NonNullable<UptimeMonitorInput["expect"]>;
export type Note = (text: string) => void;

export interface MonitorDraft extends Draft<UptimeMonitorInput> {
  headers?: Record<string, string>;
  pushToken?: string;
}

/** The headers that may stay in the manifest. Any other may be a credential, and goes into a Secret. */
const PLAIN_HEADER = /^(accept(-.+)?|cache-control|content-type|host|origin|user-agent)$/i;
const CREDENTIAL = /token|secret|passw|api.?key|[?&]key=/i;

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}

/** Writes a duration in the largest unit that divides it. Returns undefined unless it is longer than zero. */
export function durationText(ms: number): string | undefined {
  if (!(ms > 0)) return undefined;
  if (ms === 60_000) return "60s";
  const units = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1_000 });
  const [unit, size] = units.find(([, length]) => ms % length === 0) ?? ["ms", 1];
  return `${Math.ceil(ms / size)}${unit}`;
}

export function dnsUrl(name: string, type: string, server: string): string {
  return `dns://${name.replace(/\.$/, "")}?type=${type}${server && `&server=${server}`}`;
}

/**
 * Adds an UptimeMonitor, with its credentials moved into Secrets. The Secrets are added only if the monitor is valid.
 */
export function addMonitor(conversion: Conversion, draft: MonitorDraft): void {
  const note: Note = (text) => conversion.note(draft.label, text);
  const { url, headers } = withoutUser(draft);
  const fault = url === undefined ? undefined : checkedUrl(url);
  if (isFault(fault)) {
    note(`left out: ${fault.message}`);
    return;
  }
  const plain = Object.fromEntries(headers.filter(([name]) => PLAIN_HEADER.test(name)));
  const secret = headers.filter(([name]) => !PLAIN_HEADER.test(name));
  const request = { ...draft.spec.request, headers: plain };
  const push = draft.pushToken === undefined ? undefined : { tokenSecret: "pending" };
  const spec = { ...draft.spec, url, push, request, expect: { ...draft.spec.expect } };
  if (isFault(compiled(spec.expect.bodyMatches ?? ""))) {
    note("the body's pattern is not checked, as RE2 refuses it");
    spec.expect.bodyMatches = undefined;
  }
  const whole = { ...spec, request: { ...request, headers: Object.fromEntries(headers) } };
  if (!UPTIME_MONITORS.spec.safeParse(whole).success) {
    conversion.add(UPTIME_MONITORS, { ...draft, spec: whole });
    return;
  }
  if (secret.length > 0)
    request.headersSecret = conversion.addSecret(`${draft.name}-headers`, Object.fromEntries(secret));
  if (push) push.tokenSecret = conversion.addSecret(`${draft.name}-push`, { token: draft.pushToken ?? "" });
  const name = conversion.add(UPTIME_MONITORS, { ...draft, spec });
  if (push)
    note(
      `its job must now call /api/v1/push/${conversion.namespace ?? "NAMESPACE"}/${name}, with the same token as a bearer token`,
    );
  if (CREDENTIAL.test(`${URL.parse(url ?? "")?.search} ${request.body}`))
    note("its query or body may hold a credential, which is now in the manifest; move it to headersSecret");
}

function withoutUser({ spec, headers = {} }: MonitorDraft): { url?: string; headers: [string, string][] } {
  const entries = Object.entries(headers);
  const url = URL.parse(spec.url ?? "");
  if (!url || !(url.username || url.password)) return { url: spec.url, headers: entries };
  if (!entries.some(([name]) => /^authorization$/i.test(name)))
    entries.push(["Authorization", basicAuthorization(percentDecoded(url.username), percentDecoded(url.password))]);
  url.username = "";
  url.password = "";
  return { url: url.href, headers: entries };
}

export type Check = Pick<MonitorDraft, "spec" | "headers" | "pushToken">;
type Method = NonNullable<UptimeMonitorInput["request"]>["method"];

/** A method that Charon lacks passes here, and is refused and reported when the monitor is added. */
export function methodOf(text: string): Method {
  return (text.toUpperCase() || "GET") as Method;
}
