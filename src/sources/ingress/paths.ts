import type { ProxyHostInput } from "../../api/proxy-host.ts";
import type { IngressPath } from "./ingress.ts";
import type { Settings } from "./settings.ts";

export type LocationInput = NonNullable<ProxyHostInput["locations"]>[number];

interface Matching {
  location: LocationInput;
  /** Why the location only comes near to what the path meant. */
  lost?: string;
}

interface Tail {
  text: string;
  /** How a rewrite's target must end in order to keep the rest of the path. */
  rest?: string;
  /** It also matches within a segment: `/apple` for `/app`. */
  loose?: boolean;
}

/** The endings that make an expression a prefix. The first that fits counts. */
const TAILS: Tail[] = [
  { text: "(/|$)(.*)", rest: "/$2" },
  { text: "(?:/|$)(.*)", rest: "/$1" },
  { text: "(/.*)?", rest: "$1" },
  { text: "(/.*)", rest: "$1" },
  { text: "/?(.*)", rest: "/$1", loose: true },
  { text: "/(.*)", rest: "/$1" },
  { text: "/.*" },
  { text: "/*" },
  { text: "/" },
  { text: "(.*)", rest: "$1", loose: true },
  { text: ".*", loose: true },
  { text: "", loose: true },
];

const OPERATOR = /[\\^$*+?()[\]{}|]/;

/** Which requests a path takes, and how they are rewritten. */
export function matchingOf({ path: typed, pathType }: IngressPath, settings: Settings): Matching {
  const path = typed || "/";
  const exact = pathType === "Exact";
  const target = settings.rewriteTarget === path ? undefined : settings.rewriteTarget;
  // In ingress-nginx, another Ingress of the host can turn this one's paths into expressions.
  const looksLikeRegex = !exact && pathType !== "Prefix" && OPERATOR.test(path);
  const isRegex = settings.useRegex || target !== undefined || looksLikeRegex;
  if (isRegex && (!exact || OPERATOR.test(path))) return prefixOfRegex(path, target, settings);
  const location: LocationInput = {
    path,
    ...(exact && { match: "Exact" }),
    ...(path !== "/" && { caseSensitive: true }),
  };
  if (target === undefined) return { location };
  return target.includes("$") ? badRewrite(location, path) : { location: { ...location, replacePrefix: target } };
}

/** ingress-nginx matches expressions in any letter case. */
function prefixOfRegex(path: string, target: string | undefined, { accessList, policy }: Settings): Matching {
  const expression = path.replace(/(?<=\.\*\)?\??)\$$/, "");
  const tail = TAILS.find(({ text }) => expression.endsWith(text)) ?? { text: "" };
  const prefix = expression.slice(0, expression.length - tail.text.length).replaceAll("\\.", ".");
  const operator = prefix.search(OPERATOR);
  if (operator >= 0) {
    const location = { path: prefix.slice(0, prefix.lastIndexOf("/", operator) + 1) || "/" };
    return { location, lost: `path ${path} is a regular expression that is no plain prefix` };
  }
  const location = { path: prefix || "/" };
  if (tail.loose && prefix && (accessList || policy)) {
    return { location, lost: `path ${path} also guards longer names, which a prefix of whole segments cannot` };
  }
  if (target === undefined) return { location };
  // `/$1` for a group that starts with a slash doubles it, and means the same.
  const ending = tail.rest && [`/${tail.rest}`, tail.rest].find((one) => target.endsWith(one));
  const base = ending ? target.slice(0, -ending.length) : undefined;
  if (base === undefined || base.includes("$")) return badRewrite(location, path);
  if (base === prefix) return { location };
  return { location: { ...location, ...(base ? { replacePrefix: base } : { stripPrefix: true }) } };
}

function badRewrite(location: LocationInput, path: string): Matching {
  return { location, lost: `the rewrite-target of path ${path} does more than replace a prefix` };
}
