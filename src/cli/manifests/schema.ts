import { z } from "zod";
import { isRecord, type Path } from "../yaml/documents.ts";

export interface FieldFault {
  path: Path;
  message: string;
}

function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, n) => n);
  for (const [i, letter] of [...a].entries()) {
    const above = row;
    let left = i + 1;
    row = [left];
    for (const [j, other] of [...b].entries()) {
      left = Math.min(left + 1, (above[j + 1] ?? 0) + 1, (above[j] ?? 0) + Number(letter !== other));
      row.push(left);
    }
  }
  return row.at(-1) ?? 0;
}

export function suggestion(typed: string, known: readonly string[]): string {
  const away = (name: string): number => distance(typed.slice(0, 64).toLowerCase(), name.toLowerCase());
  const [nearest] = known.filter((name) => away(name) <= 2).sort((a, b) => away(a) - away(b));
  return nearest ? `; did you mean ${nearest}?` : "";
}

function fieldsAt(schema: unknown, path: Path): string[] {
  const [step, ...rest] = path;
  if (schema instanceof z.ZodObject) {
    return step === undefined ? Object.keys(schema.shape) : fieldsAt(schema.shape[String(step)], rest);
  }
  if (schema instanceof z.ZodArray) return fieldsAt(schema.element, rest);
  const def = schema instanceof z.ZodType ? schema.def : undefined;
  return isRecord(def) && "innerType" in def ? fieldsAt(def.innerType, path) : [];
}

function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== "invalid_type") return undefined;
  if (issue.input === undefined) return "is required";
  if (issue.expected !== "string") return undefined;
  if (typeof issue.input === "number") return "must be text; put it in quotes";
  return typeof issue.input === "boolean"
    ? 'YAML reads a bare NO, yes, on or off as true or false; quote it, as in "NO"'
    : undefined;
}

/** The value with its defaults, or what is wrong with it. */
export function checked<T>(schema: z.ZodType<T>, value: unknown): { data?: T; faults: FieldFault[] } {
  const { data, error } = schema.safeParse(value, { error: wording });
  const faults = error?.issues.flatMap((issue): FieldFault[] =>
    issue.code === "unrecognized_keys"
      ? issue.keys.map((key) => ({
          path: [...issue.path, key],
          message: `unknown field${suggestion(key, fieldsAt(schema, issue.path))}`,
        }))
      : [issue],
  );
  return { data, faults: faults ?? [] };
}
