import { RE2JS } from "re2js";
import { decodePath, type RegexPath } from "./match.ts";

/** How the proxy reads a path as text, for StartsWith and Regex. It must agree with proxy/internal/urlpath/text.go. */

/** The readings of one path may total this many bytes, which bounds the work of expressions. Past it the answer is 414. */
const MOST_READING_BYTES = 16 * 2 ** 10;

type Step = (path: string) => string;

const withoutParameters: Step = (path) => path.replace(/;[^/]*/g, "");
const withForwardSlashes: Step = (path) => path.replaceAll("\\", "/");
const withSingleSlashes: Step = (path) => path.replace(/\/+/g, "/");
const withOtherEnding: Step = (path) => (path.endsWith("/") ? path.slice(0, -1) : `${path}/`);
const decodeWithinSegments: Step = (path) => decodePath(path.replace(/%(2f|5c)/gi, "%25$1"));
const asSegments: Step = (path) => withSingleSlashes(withoutParameters(withForwardSlashes(decodePath(path))));

/** A rule takes a path only if it matches all of these. */
export function usualReadings(path: string): string[] {
  return [...new Set([withSingleSlashes(decodePath(path)), asSegments(path), asSegments(withoutParameters(path))])];
}

/** Every text that some upstream might read in the path. */
export function possibleReadings(path: string): string[] {
  const decoded = [path, withoutParameters(path)].flatMap((one) => [decodePath(one), decodeWithinSegments(one)]);
  const readings = new Set(decoded);
  for (const step of [withForwardSlashes, withoutParameters, withSingleSlashes, withOtherEnding]) {
    for (const reading of [...readings]) readings.add(step(reading));
  }
  return [...readings];
}

export function isTooLongToRead(path: string): boolean {
  return possibleReadings(path).reduce((sum, reading) => sum + Buffer.byteLength(reading), 0) > MOST_READING_BYTES;
}

/** A dot matches a line break too, or `%0A` would get round an expression. It throws if the syntax is wrong. */
export function compileRegex({ value, caseSensitive }: Pick<RegexPath, "value" | "caseSensitive">): RE2JS {
  return RE2JS.compile(value, RE2JS.DOTALL | (caseSensitive ? 0 : RE2JS.CASE_INSENSITIVE));
}
