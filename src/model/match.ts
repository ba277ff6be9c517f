/** Which requests a rule takes. */
export interface Match {
  path: PathMatch;
}

export interface PathMatch {
  /** Percent-decoded, and without a final slash unless the match is exact. The empty prefix matches every path. */
  prefix: string;
  exact?: boolean;
  caseSensitive?: boolean;
}

export function decodePath(path: string): string {
  return path.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** `/api/`, `//api` and `/%61pi` all give the prefix `/api`, but an exact path keeps its final slash. */
export function pathMatch(path: string, { exact, caseSensitive }: Omit<PathMatch, "prefix">): PathMatch {
  const decoded = decodePath(path).replace(/\/+/g, "/");
  const prefix = exact ? decoded : decoded.replace(/\/$/, "");
  // The root has no letters, so letter case makes no difference to it.
  return { prefix, ...(exact && { exact }), ...(caseSensitive && decoded !== "/" && { caseSensitive }) };
}

/** The prefix in lower case, unless letter case counts. */
export function foldedPrefix({ prefix, caseSensitive }: PathMatch): string {
  return caseSensitive ? prefix : prefix.toLowerCase();
}

/** Two matches have the same id if they take the same requests. */
export function matchId({ path }: Match): string {
  return `${path.exact ? "exact " : ""}${path.caseSensitive ? "cased " : ""}${foldedPrefix(path)}`;
}

/** Whether a match turns down spellings of its path that an upstream may accept: another letter case or final slash. */
export function isStrict({ path }: Match): boolean {
  return Boolean(path.exact || path.caseSensitive);
}

const EXACT_RANK = 10_000;

/** Higher ranks are tried first: an exact path, then the longer prefix, and of two such the case-sensitive one. */
export function rankOf({ path: { prefix, exact, caseSensitive } }: Match): number {
  return 2 * (exact ? EXACT_RANK : prefix.toLowerCase().length) + (caseSensitive ? 1 : 0);
}

/** Sorts rules into the order in which a request tries them. */
export function inMatchOrder<T extends { match: Match }>(rules: readonly T[]): T[] {
  return rules
    .map((rule) => ({ rule, rank: rankOf(rule.match), id: matchId(rule.match) }))
    .sort((a, b) => b.rank - a.rank || (a.id < b.id ? -1 : 1))
    .map(({ rule }) => rule);
}
