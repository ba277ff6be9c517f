import { meets, PLAIN_GET, type RequestDetails } from "./conditions.ts";
import { decodePath, type Match, type PathMatch } from "./match.ts";
import { compileRegex, possibleReadings, usualReadings } from "./path-text.ts";

/** How the proxy reads a request's path. It must agree with proxy/internal/urlpath. */

/** A segment, and the separator that ends it: a slash or backslash, encoded or not. */
const SEGMENT = /^(.*?)(?:[/\\]|%2f|%5c|$)/is;
/** Java servers let a segment's parameters run to the next real slash. */
const SERVLET_SEGMENT = /^([^/]*)\/?/;

function withoutParameters(segment: string): string {
  return segment.replace(/;.*/s, "");
}

export function namesIn(decoded: string): string[] {
  return decoded.split(/[/\\]/).map(withoutParameters).filter(Boolean);
}

function isDots(name: string): boolean {
  return name === "." || name === "..";
}

/** Go's server refuses such a request before any host is looked up. */
export function hasBrokenEscape(path: string): boolean {
  return /%(?![0-9a-f]{2})/i.test(path);
}

/** The path with its dot segments resolved. Undefined if the proxy refuses it for hiding one. */
export function normalPath(path: string): string | undefined {
  const segments = path.replace(/^\//, "").split("/");
  const kept: string[] = [];
  for (const [position, segment] of segments.entries()) {
    const decoded = decodePath(segment);
    if (isDots(decoded)) {
      if (decoded === "..") kept.pop();
      if (position === segments.length - 1) kept.push("");
    } else if (namesIn(decoded).some(isDots)) {
      return undefined;
    } else {
      kept.push(segment);
    }
  }
  return `/${kept.join("/")}`;
}

function namesAlong(path: string, asServlet: boolean): string[] {
  const names: string[] = [];
  for (let rest = path; rest; ) {
    const plain = SEGMENT.exec(rest);
    const [taken = rest, segment = ""] =
      (asServlet && plain?.[1]?.includes(";") ? SERVLET_SEGMENT.exec(rest) : plain) ?? [];
    names.push(withoutParameters(decodePath(segment)));
    rest = rest.slice(taken.length);
  }
  return names.filter(Boolean);
}

/** The letters that simple case folding treats differently from a round trip through upper case. */
const IRREGULAR_FOLDS: Record<string, string> = {
  "\u0131": "\u0131",
  "\u1fd3": "\u0390",
  "\u1fe3": "\u03b0",
  "\ufb05": "\ufb06",
};

function foldLetter(letter: string): string {
  const ifSingle = (text: string, otherwise: string): string => ([...text].length === 1 ? text : otherwise);
  const upper = ifSingle(letter.toUpperCase(), letter);
  return IRREGULAR_FOLDS[letter] ?? ifSingle(upper.toLowerCase(), upper);
}

/** Unicode's simple case folding, by which Go compares text. JavaScript offers it only in regular expressions. */
export function foldCase(text: string): string {
  return text.replace(/[A-Z]+/g, (run) => run.toLowerCase()).replace(/\P{ASCII}/gu, foldLetter);
}

function equalsFolded(a: string, b: string): boolean {
  return foldCase(a) === foldCase(b);
}

function hasFinalSlash(decoded: string): boolean {
  return /[/\\]$/.test(decoded);
}

/** For each way to read the path, whether it has the rule's segments. */
function hasSegments({ type, value, caseSensitive }: PathMatch, path: string): boolean[] {
  const wanted = namesIn(value);
  const equals = caseSensitive ? Object.is : equalsFolded;
  return [namesAlong(path, false), namesAlong(path, true)].map(
    (names) =>
      (type !== "Exact" || names.length === wanted.length) &&
      wanted.every((name, position) => equals(name, names[position] ?? "")),
  );
}

export function isReadAsText({ type }: PathMatch): boolean {
  return type === "StartsWith" || type === "Regex";
}

function textTest(wanted: PathMatch): (reading: string) => boolean {
  if (wanted.type === "Regex") {
    const regex = compileRegex(wanted);
    return (reading) => regex.matcher(reading).find();
  }
  const fold = wanted.caseSensitive ? String : foldCase;
  return (reading) => fold(reading).startsWith(fold(wanted.value));
}

/** Whether an upstream that minds neither letter case nor a final slash might take the path for the rule's. */
export function resembles(wanted: PathMatch, path: string): boolean {
  const lenient = { ...wanted, caseSensitive: false };
  if (!isReadAsText(wanted)) return hasSegments(lenient, path).includes(true);
  // An expression such as [^a-z] matches less when letter case is ignored.
  return [lenient, wanted].some((form) => possibleReadings(path).some(textTest(form)));
}

/** Whether the path is under a prefix to only some upstreams. If that prefix is the one to take it, the answer is 400. */
export function isAmbiguousFor(wanted: PathMatch, path: string): boolean {
  return wanted.type === "Prefix" && new Set(hasSegments(wanted, path)).size > 1;
}

function takes(wanted: PathMatch, path: string): boolean {
  if (isReadAsText(wanted)) return usualReadings(path).every(textTest(wanted));
  if (wanted.type === "Prefix") return hasSegments(wanted, path).includes(true);
  return !hasSegments(wanted, path).includes(false) && hasFinalSlash(decodePath(path)) === hasFinalSlash(wanted.value);
}

/** The rule that the proxy takes for a request, from rules in match order. */
export function ruleAt<R extends { match: Match }>(
  rules: readonly R[],
  path: string,
  details: RequestDetails = PLAIN_GET,
): R | undefined {
  return rules.find(({ match }) => meets(match.when, details) && takes(match.path, path));
}
