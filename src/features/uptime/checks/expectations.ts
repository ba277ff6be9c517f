import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import type { RE2JS } from "re2js";
import { errorCode } from "../../../runtime/errors.ts";
import { parseJson } from "../../../runtime/json.ts";
import { Failure, type PreparedTarget } from "./visit.ts";

export function expectStatus({ spec: { expect } }: PreparedTarget, status: number): void {
  if (expect.status.some((range) => status >= Number(range.slice(0, 3)) && status <= Number(range.slice(-3)))) return;
  throw new Failure("UnexpectedStatus", `The status is ${status}, not ${expect.status.join(", ")}`);
}

export function readsBody({ spec: { expect } }: PreparedTarget): boolean {
  return Boolean(expect.bodyContains || expect.bodyMatches || expect.json.length > 0);
}

/** Messages never quote the body: it may have come from behind a gate, and status is read more widely. */
export function expectBody({ spec: { expect }, pattern }: PreparedTarget, body: string): void {
  if (!body.includes(expect.bodyContains))
    throw new Failure("BodyMismatch", "The answer lacks the text of expect.bodyContains");
  if (pattern && !finds(pattern, body))
    throw new Failure("BodyMismatch", "The answer does not match expect.bodyMatches");
  if (expect.json.length === 0) return;
  const document = parseJson(body);
  if (document === undefined) throw new Failure("JSONMismatch", "The body is not JSON");
  for (const { path, equals } of expect.json) {
    const value = valueAt(document, path);
    if (value === undefined || value === null) throw new Failure("JSONMismatch", `The body has no ${path}`);
    if (equals === undefined || equals === null || isSame(value, equals)) continue;
    throw new Failure("JSONMismatch", `${path} is not ${JSON.stringify(equals)}`);
  }
}

/** Scalars are compared as text, so `equals: "200"` and `equals: 200` mean the same. */
function isSame(value: unknown, expected: unknown): boolean {
  return typeof value === "object" || typeof expected === "object"
    ? isDeepStrictEqual(value, expected)
    : String(value) === String(expected);
}

function valueAt(document: unknown, path: string): unknown {
  let value = document;
  for (const [, position, ...names] of path.matchAll(/\[(-?\d+)\]|\["([^"]*)"\]|\['([^']*)'\]|([-\w]+)/g)) {
    const name = names.find((given) => given !== undefined) ?? "";
    if (position) value = Array.isArray(value) ? value.at(Number(position)) : undefined;
    else
      value =
        typeof value === "object" && value !== null && Object.hasOwn(value, name)
          ? Reflect.get(value, name)
          : undefined;
  }
  return value;
}

const CHEAP_STEPS = 200_000;
const MATCH_MS = 250;

/**
 * Matches with a time limit. RE2 runs in linear time, but a big pattern on a big body would still hold up every other
 * check.
 */
function finds(pattern: RE2JS, body: string): boolean {
  const find = (): boolean => pattern.test(body);
  if (pattern.programSize() * body.length < CHEAP_STEPS) return find();
  try {
    return runInNewContext("find()", { find }, { timeout: MATCH_MS }) as boolean;
  } catch (error) {
    if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT" && !String(error).includes("timed out")) throw error;
    // The matcher was stopped in mid-step, so what it had cached cannot be trusted.
    pattern.reset();
    throw new Failure("PatternTooCostly", `expect.bodyMatches took more than ${MATCH_MS} ms on this body; simplify it`);
  }
}
