import type { Location } from "../../api/location.ts";
import { type Conditions, type Match, plainPath, type ValueMatch } from "../../model/match.ts";
import type { Filter } from "../../model/rule.ts";

/** `position` is that of the location in its list, which decides among regular expressions. */
export function matchOf({ path, match, caseSensitive, when }: Location, position = 0): Match {
  const result: Match = {
    path:
      match === "Regex" ? { type: match, value: path, caseSensitive, position } : plainPath(match, path, caseSensitive),
  };
  const conditions = when && conditionsOf(when);
  if (conditions) result.when = conditions;
  return result;
}

function conditionsOf({
  methods = [],
  headers = {},
  cookies = {},
  query = {},
}: NonNullable<Location["when"]>): Conditions | undefined {
  const conditions = {
    methods: [...new Set(methods.map((method) => method.toUpperCase()))].sort(),
    headers: sorted(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    cookies: sorted(Object.entries(cookies)),
    query: sorted(Object.entries(query)),
  };
  return Object.values(conditions).some(({ length }) => length > 0) ? conditions : undefined;
}

function sorted(pairs: [name: string, value: string][]): ValueMatch[] {
  return pairs.sort().map(([name, value]) => ({ name, value }));
}

export function rewriteOf({ stripPrefix, replacePrefix, rewrite }: Location): Filter[] {
  if (rewrite !== undefined) return [{ type: "ReplacePath", parts: partsOf(rewrite) }];
  if (replacePrefix === undefined) return stripPrefix ? [{ type: "ReplacePrefix" }] : [];
  return [{ type: "ReplacePrefix", replacement: encoded(replacePrefix) }];
}

export function partsOf(rewrite: string): (string | number)[] {
  // A lone % would join what a group puts after it into an escape.
  return encoded(rewrite.replace(/%(?![0-9a-f]{2})/gi, "%25"))
    .split(/\$([0-9])/)
    .map((part, position) => (position % 2 === 1 ? Number(part) : part))
    .filter((part) => part !== "");
}

function encoded(path: string): string {
  return new URL(`http://host${path}`).pathname;
}
