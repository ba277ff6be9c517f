import { RE2JS } from "re2js";
import { goDurationMs } from "../../../api/units.ts";
import { durationText, type Expect, type Note } from "../uptime/monitor.ts";

interface Condition {
  subject: string;
  operator: string;
  value: string;
}

const STATUSES = Array.from({ length: 500 }, (_, position) => 100 + position);
const MIRRORED: Record<string, string> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
/** A status pattern is compiled for each status, so a long one would take minutes. */
const MAX_STATUS_VALUE_LENGTH = 500;
const IMPLIED = /^(\[CONNECTED\] == true|\[DNS_RCODE\] == NOERROR)$/;

/** In Gatus, any status passes unless a condition refuses it. */
export function expectationsOf(conditions: readonly string[], scheme: string, note: Note): Expect {
  const isHttp = scheme.startsWith("http");
  let statuses = STATUSES;
  let expect: Expect = {};
  for (const [position, text] of conditions.entries()) {
    if (IMPLIED.test(text.trim())) continue;
    const condition = parseCondition(text);
    const allowed =
      isHttp && condition.subject === "[STATUS]" && condition.value.length <= MAX_STATUS_VALUE_LENGTH
        ? statuses.filter((status) => admits(condition, status))
        : [];
    const more = timing(condition) ?? (isHttp || scheme === "dns" ? body(condition, expect, isHttp) : undefined);
    if (allowed.length > 0) statuses = allowed;
    else if (more) expect = { ...expect, ...more };
    // The condition is not quoted, since the value that it compares with may be a secret.
    else
      note(
        `condition ${position + 1} (${/\[[A-Z_]+\]/.exec(text)?.[0] ?? "no placeholder"}) has no equivalent, and is not checked`,
      );
  }
  return isHttp ? { ...expect, status: rangesOf(statuses) } : expect;
}

function parseCondition(text: string): Condition {
  const [left = "", operator = "", ...rest] = text.split(/ (==|!=|<=|>=|<|>) /);
  const [subject, value] = [left.trim(), rest.join(" ").trim()];
  return /^\[[A-Z_]+\]/.test(value) && !subject.includes("[")
    ? { subject: value, operator: MIRRORED[operator] ?? operator, value: subject }
    : { subject, operator, value };
}

function argumentOf(name: string, value: string): string | undefined {
  return value.startsWith(`${name}(`) && value.endsWith(")") ? value.slice(name.length + 1, -1) : undefined;
}

function choicesOf(value: string): string[] {
  return (argumentOf("any", value)?.split(",") ?? [value]).map((choice) => choice.trim());
}

function patternOf(value: string): string {
  const glob = argumentOf("pat", value);
  const quote = (part: string): string => RE2JS.quote(part);
  return glob === undefined ? choicesOf(value).map(quote).join("|") : glob.split("*").map(quote).join(".*");
}

function admits({ operator, value }: Condition, status: number): boolean {
  const limit = Number(value);
  if (operator === "==" || operator === "!=") {
    const glob = argumentOf("pat", value);
    const isEqual =
      glob === undefined ? choicesOf(value).includes(String(status)) : RE2JS.matches(patternOf(value), String(status));
    return isEqual === (operator === "==");
  }
  return { "<": status < limit, "<=": status <= limit, ">": status > limit, ">=": status >= limit }[operator] ?? false;
}

function rangesOf(statuses: readonly number[]): string[] {
  const starts = statuses.filter((status, position) => statuses[position - 1] !== status - 1);
  const ends = statuses.filter((status, position) => statuses[position + 1] !== status + 1);
  return starts.map((start, position) => (start === ends[position] ? `${start}` : `${start}-${ends[position]}`));
}

function timing({ subject, operator, value }: Condition): Expect | undefined {
  const time = durationText(Number(value) || goDurationMs(value) || 0);
  if (time && subject === "[RESPONSE_TIME]" && operator.startsWith("<")) return { maxLatency: time };
  if (time && subject === "[CERTIFICATE_EXPIRATION]" && operator.startsWith(">")) return { certificateValidFor: time };
  return undefined;
}

function body({ subject, operator, value }: Condition, expect: Expect, isHttp: boolean): Expect | undefined {
  if (operator !== "==" || /\[[A-Z_]+\]/.test(value) || /^pat\(.*[?[\\]/.test(value)) return undefined;
  if (subject === "[BODY]") {
    const inner = /^pat\(\*([^*]+)\*\)$/.exec(value)?.[1];
    if (inner && !expect.bodyContains) return { bodyContains: inner };
    if (expect.bodyMatches) return undefined;
    return {
      bodyMatches: isHttp ? `(?s)^\\s*(${patternOf(value)})\\s*$` : `(?m)^(${patternOf(value.replace(/\.$/, ""))})$`,
    };
  }
  const tested = value === "true" ? argumentOf("has", subject) : undefined;
  const path = /^\[BODY\]((\.[-\w]+|\[\d+\])+)$/.exec(tested ?? subject)?.[1];
  if (!path || /^(pat|any)\(/.test(value)) return undefined;
  return { json: [...(expect.json ?? []), { path: `$${path}`, equals: tested ? undefined : value }] };
}
