import { z } from "zod";

/** A constraint stated twice: in CEL for the API server, and in code for everything that runs without one. */
export interface Rule<T> {
  cel: string;
  holds: (value: T) => boolean;
  message: string;
  /** The field that a refusal names, if not the object that has the rule. */
  field?: string;
}

export function withRules<S extends z.ZodType>(schema: S, ...rules: Rule<z.output<S>>[]): S {
  const earlier = (schema.meta()?.["x-kubernetes-validations"] ?? []) as object[];
  const added = rules.map(({ cel, message, field }) => ({
    rule: cel,
    message,
    ...(field && { fieldPath: `.${field}` }),
  }));
  return rules
    .reduce(
      (checked, { holds, message, field }) => checked.refine(holds, { message, path: field ? [field] : [] }),
      schema,
    )
    .meta({ "x-kubernetes-validations": [...earlier, ...added] });
}

/** The pattern must mean the same in RE2 and JavaScript. */
export function celMatches(subject: string, pattern: RegExp): string {
  return `${subject}.matches(${JSON.stringify(pattern.source)})`;
}

/** To RE2 each code point is one character, and none beyond ASCII is white space. */
function testAsRe2(pattern: RegExp, value: string): boolean {
  return pattern.test(value.replace(/\P{ASCII}/gu, "\ufffd"));
}

export function matches(pattern: RegExp, message: string): Rule<string> {
  return { cel: celMatches("self", pattern), holds: (value) => testAsRe2(pattern, value), message };
}

export function avoids(pattern: RegExp, message: string): Rule<string> {
  return { cel: `!${celMatches("self", pattern)}`, holds: (value) => !testAsRe2(pattern, value), message };
}

/** The API server budgets a rule by the longest value it could meet, so every checked string has a limit. */
export function text(maxLength: number, ...rules: Rule<string>[]): z.ZodString {
  return withRules(z.string().max(maxLength), ...rules);
}

function countRule<K extends string>(
  fields: K[],
  allowed: number[],
  message: string,
): Rule<Partial<Record<K, unknown>>> {
  return {
    cel: `(${fields.map((field) => `(has(self.${field}) ? 1 : 0)`).join(" + ")}) in [${allowed.join(", ")}]`,
    holds: (value) => allowed.includes(fields.filter((field) => value[field] !== undefined).length),
    message,
  };
}

const listInWords = (fields: string[]): string => new Intl.ListFormat("en-GB").format(fields);

export function exactlyOne<K extends string>(...fields: K[]): Rule<Partial<Record<K, unknown>>> {
  return countRule(fields, [1], `set exactly one of ${listInWords(fields)}`);
}

export function atMostOne<K extends string>(...fields: K[]): Rule<Partial<Record<K, unknown>>> {
  return countRule(fields, [0, 1], `set only one of ${listInWords(fields)}`);
}

/** One line that names each faulty field. */
export function explainIssues(error: z.ZodError, root: string): string {
  return error.issues.map((issue) => `${z.core.toDotPath([root, ...issue.path])}: ${issue.message}`).join("; ");
}
