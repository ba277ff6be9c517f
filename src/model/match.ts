/** Which requests a rule takes. */
export interface Match {
  path: PathMatch;
  when?: Conditions;
}

export type PathMatch = PlainPath | RegexPath;

export interface PlainPath {
  type: "Prefix" | "Exact" | "StartsWith";
  /** Percent-decoded. A Prefix has no final slash, so the empty one matches every path. */
  value: string;
  caseSensitive?: boolean;
}

export interface RegexPath {
  type: "Regex";
  /** In RE2 syntax. */
  value: string;
  caseSensitive?: boolean;
  /** Expressions are tried in this order. */
  position: number;
}

/** What a request must have beside its path. Each list is sorted, and at least one has an entry. */
export interface Conditions {
  /** In upper case. The request must have one of them. */
  methods: string[];
  /** Their names are in lower case. */
  headers: ValueMatch[];
  cookies: ValueMatch[];
  query: ValueMatch[];
}

export interface ValueMatch {
  name: string;
  value: string;
}

export const EVERY_REQUEST: Readonly<Match> = { path: { type: "Prefix", value: "" } };

export function takesEveryRequest({ path, when }: Match): boolean {
  return path.type === "Prefix" && path.value === "" && !when;
}

export function decodePath(path: string): string {
  return path.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** `/api/`, `//api` and `/%61pi` all give the Prefix `/api`. The other types keep a final slash. */
export function plainPath(type: PlainPath["type"], path: string, caseSensitive: boolean): PlainPath {
  const decoded = decodePath(path).replace(/\/+/g, "/");
  // The root has no letters, so letter case makes no difference to it.
  if (decoded === "/") return type === "Exact" ? { type, value: "/" } : { type: "Prefix", value: "" };
  const value = type === "Prefix" ? decoded.replace(/\/$/, "") : decoded;
  return caseSensitive ? { type, value, caseSensitive } : { type, value };
}

/** The path in lower case, unless letter case counts. An expression stays as it is, since `\D` is not `\d`. */
export function foldedValue({ type, value, caseSensitive }: PathMatch): string {
  return caseSensitive || type === "Regex" ? value : value.toLowerCase();
}

/** Two matches have the same id if they take the same requests. */
export function matchId({ path, when }: Match): string {
  return `${path.type} ${path.caseSensitive ? "cased " : ""}${foldedValue(path)}${when ? `\n${JSON.stringify(when)}` : ""}`;
}

/** Whether a match turns down spellings of its path that an upstream may accept, such as another letter case. */
export function isStrict({ path }: Match): boolean {
  return path.type !== "Prefix" || Boolean(path.caseSensitive);
}

const EXACT_RANK = 2_000_000;
const FIRST_REGEX_RANK = 1_000_000;

/**
 * Higher ranks are tried first: an exact path, then each expression in its turn, then the longer prefix. Of two
 * prefixes of one length, that of whole segments comes first, and then the case-sensitive one.
 */
export function rankOf({ path }: Match): number {
  if (path.type === "Regex") return FIRST_REGEX_RANK - path.position;
  const cased = path.caseSensitive ? 1 : 0;
  if (path.type === "Exact") return EXACT_RANK + cased;
  return 4 * path.value.toLowerCase().length + (path.type === "Prefix" ? 2 : 0) + cased;
}

/** Among rules of one rank, a condition on the method counts most, and then more headers, cookies and parameters. */
function byConditions(a: Conditions | undefined, b: Conditions | undefined): number {
  const more = (name: keyof Conditions): number => (b?.[name].length ?? 0) - (a?.[name].length ?? 0);
  const hasMethods = (when: Conditions | undefined): number => Number(Boolean(when?.methods.length));
  return hasMethods(b) - hasMethods(a) || more("headers") || more("cookies") || more("query") || -more("methods");
}

/** Sorts rules into the order in which a request tries them. */
export function inMatchOrder<T extends { match: Match }>(rules: readonly T[]): T[] {
  return rules
    .map((rule) => ({ rule, rank: rankOf(rule.match), id: matchId(rule.match) }))
    .sort((a, b) => b.rank - a.rank || byConditions(a.rule.match.when, b.rule.match.when) || (a.id < b.id ? -1 : 1))
    .map(({ rule }) => rule);
}
