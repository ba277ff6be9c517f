import type { PathRule } from "../api/path-rule.ts";
import { decodePath } from "../api/path-rule.ts";

/** How the proxy reads a request's path. It must agree with proxy/internal/urlpath. */

/** A segment, and the separator that ends it: a slash or backslash, encoded or not. */
const SEGMENT = /^(.*?)(?:[/\\]|%2f|%5c|$)/is;
/** Java servers let a segment's parameters run to the next real slash. */
const SERVLET_SEGMENT = /^([^/]*)\/?/;

function withoutParameters(segment: string): string {
  return segment.replace(/;.*/s, "");
}

function namesIn(decoded: string): string[] {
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

/** Unicode's simple case folding, as in Go, which JavaScript has only in regular expressions. */
function equalsFolded(a: string, b: string): boolean {
  const escaped = [...a].map((letter) => `\\u{${letter.codePointAt(0)?.toString(16)}}`).join("");
  return new RegExp(`^${escaped}$`, "iu").test(b);
}

function hasFinalSlash(decoded: string): boolean {
  return /[/\\]$/.test(decoded);
}

/** For each way to read the path, whether it has the rule's segments. */
function readingsOf({ prefix, exact, caseSensitive }: PathRule, path: string): boolean[] {
  const wanted = namesIn(prefix);
  const equals = caseSensitive ? Object.is : equalsFolded;
  return [namesAlong(path, false), namesAlong(path, true)].map(
    (names) =>
      (!exact || names.length === wanted.length) &&
      wanted.every((name, position) => equals(name, names[position] ?? "")),
  );
}

/** Whether an upstream that minds neither letter case nor a final slash might take the path for the rule's. */
export function resembles({ prefix, exact }: PathRule, path: string): boolean {
  return readingsOf({ prefix, exact }, path).includes(true);
}

/** The route that the proxy takes for a path: whole segments, in any encoding. */
export function routeAt<R extends PathRule>(routes: readonly R[], path: string): R | undefined {
  return routes.find((route) =>
    route.exact
      ? !readingsOf(route, path).includes(false) && hasFinalSlash(decodePath(path)) === hasFinalSlash(route.prefix)
      : readingsOf(route, path).includes(true),
  );
}
