import { LineCounter, parseDocument } from "yaml";
import { z } from "zod";
import { decodeText } from "../../../api/core.ts";
import { explainIssues } from "../../../api/rules.ts";
import { goDurationMs } from "../../../api/units.ts";
import { plainValue, QUIET_YAML, UNREADABLE_YAML, unlessTooDeep } from "../../yaml/values.ts";
import type { InputFile } from "../importer.ts";

const text = z.string().default("");
const flag = z.stringbool().optional();
const count = z.coerce.number().optional();
const duration = z.string().transform(goDurationMs).pipe(z.number("must be a duration such as 30s").min(0)).default(0);

export const alert = z.object({
  type: text,
  enabled: flag,
  "failure-threshold": count,
  "success-threshold": count,
  "provider-override": z.unknown().optional(),
});

const window = z.object({
  enabled: flag,
  start: text,
  duration,
  timezone: z.string().optional(),
  every: z.array(z.string()).default([]),
});

export const endpoint = z.looseObject({
  name: z.string(),
  group: text,
  enabled: flag,
  url: text,
  method: text,
  body: text,
  graphql: flag,
  headers: z.record(z.string(), z.string()).default({}),
  interval: duration,
  conditions: z.array(z.string()).default([]),
  alerts: z.array(alert).default([]),
  "maintenance-windows": z.array(window).default([]),
  dns: z.object({ "query-name": text, "query-type": text }).optional(),
  client: z.looseObject({ insecure: flag, "ignore-redirect": flag, timeout: duration }).prefault({}),
  token: text,
  heartbeat: z.object({ interval: duration }).prefault({}),
});

const entries = z.array(z.looseObject({ name: z.string() })).default([]);

const config = z.looseObject({
  endpoints: entries,
  "external-endpoints": entries,
  alerting: z.record(z.string(), z.looseObject({})).default({}),
  maintenance: z.unknown().optional(),
});

export const globalWindow = window.optional();

export type Alert = z.output<typeof alert>;
export type Endpoint = z.output<typeof endpoint>;
export type Maintenance = z.output<typeof window>;

/** Every scalar stays text, so that a token such as 0123 keeps its spelling. */
export function readConfig({ path, bytes }: InputFile): z.output<typeof config> {
  const yaml = decodeText(bytes).replace(/\r\n?/g, "\n");
  const garbled = yaml.split("\n").findIndex((line) => line.includes("\uFFFD"));
  if (garbled >= 0) throw new Error(`${path}: line ${garbled + 1} is not UTF-8; save the file as UTF-8`);
  const lineCounter = new LineCounter();
  const document = unlessTooDeep(() =>
    parseDocument(yaml, { schema: "failsafe", merge: true, lineCounter, ...QUIET_YAML }),
  );
  if (!document) throw new Error(`${path} is not valid YAML: it nests too deep`);
  const [error] = document.errors;
  if (error)
    throw new Error(
      `${path} is not valid YAML, or is cut short: ${error.code} at line ${lineCounter.linePos(error.pos[0]).line}`,
    );
  const isBlank = (value: unknown): boolean => value === null || value === "" || value === "~" || value === "null";
  const whole = plainValue(document, 100_000);
  if (whole === undefined) throw new Error(`${path} is not valid YAML: ${UNREADABLE_YAML}`);
  const plain = JSON.stringify(whole ?? {});
  const parsed = config.safeParse(JSON.parse(plain, (_, value: unknown) => (isBlank(value) ? undefined : value)));
  const wrong = `${path} is not a configuration of Gatus, or is cut short`;
  if (!parsed.success) throw new Error(`${wrong}: ${explainIssues(parsed.error, "file")}`);
  if (parsed.data.endpoints.length + parsed.data["external-endpoints"].length === 0)
    throw new Error(`${wrong}: it has no endpoints`);
  return parsed.data;
}

/** Fills in `$NAME` and `${NAME}` as Gatus does, and names those that are not set. */
export function withVariables(part: unknown, variables: NodeJS.ProcessEnv): { value: unknown; unset: string[] } {
  const unset = new Set<string>();
  const fill = (whole: string, braced?: string, bare?: string): string => {
    const name = braced ?? bare;
    if (!name) return "$";
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    // A name without braces may be the rest of a password that contains a dollar sign, so it is shown only if it looks
    // like a variable.
    if (value === undefined) unset.add(/^[A-Z][A-Z\d_]*$/.test(name) || braced ? name : "a variable after a $");
    return value ?? whole;
  };
  const value: unknown = JSON.parse(JSON.stringify(part ?? null), (_, item: unknown) =>
    typeof item === "string" ? item.replace(/\$\$|\$\{(\w+)\}|\$(\w+)/g, fill) : item,
  );
  return { value: value ?? undefined, unset: [...unset] };
}
