import { meets, PLAIN_GET, type RequestDetails } from "./conditions.ts";
import { type Gate, gateId } from "./gates.ts";
import { isStrict, rankOf, takesEveryRequest } from "./match.ts";
import { foldCase, isReadAsText, namesIn, resembles } from "./request-path.ts";
import type { HostRule } from "./virtual-host.ts";

/** A tree of rules by the segments of their paths, in which letter case makes no difference. */
interface Node {
  children: Map<string, Node>;
  /** The rules whose path ends here. */
  rules: Entry[];
}

interface Entry {
  rule: HostRule;
  position: number;
  rank: number;
  gateIds: Set<string>;
}

/** Adds a rule to the tree, and returns the nodes from the root to the rule's own. One without segments is at the root. */
function insert(root: Node, entry: Entry): Node[] {
  const trail = [root];
  let node = root;
  const { path } = entry.rule.match;
  for (const name of isReadAsText(path) ? [] : namesIn(foldCase(path.value))) {
    const child = node.children.get(name) ?? { children: new Map(), rules: [] };
    node.children.set(name, child);
    node = child;
    trail.push(node);
  }
  node.rules.push(entry);
  return trail;
}

/** The later rules that may take another spelling of a rule's path, up to the first that takes every spelling. */
function takersOf({ rule, rank }: Entry, trail: Node[], all: Entry[]): Entry[] {
  const isText = isReadAsText(rule.match.path);
  const candidates = isText
    ? all
    : trail.flatMap((node) =>
        node.rules.filter(({ rule }) => rule.match.path.type !== "Exact" || node === trail.at(-1)),
      );
  const later = candidates.filter((other) => other.rank < rank).sort((a, b) => a.position - b.position);
  const last = later.findIndex(({ rule: { match } }) =>
    isText ? takesEveryRequest(match) : !isStrict(match) && !match.when,
  );
  return last < 0 ? later : later.slice(0, last + 1);
}

/**
 * An upstream may take `/Admin/` for `/admin`. So the spellings that a strict rule turns down still meet its gates,
 * less those that they will meet anyway on the rule that takes them. The rules must be in match order.
 */
export function guardOtherSpellings(rules: HostRule[]): HostRule[] {
  // A preflight is answered by the settings of the rule that takes it, so that gate guards nothing.
  const gatesOf = (rule: HostRule): Gate[] =>
    isStrict(rule.match) ? (rule.otherSpellings ?? rule.gates).filter(({ type }) => type !== "Preflight") : [];
  if (rules.every((rule) => !rule.otherSpellings && gatesOf(rule).length === 0)) return rules;
  const root: Node = { children: new Map(), rules: [] };
  const placed = rules.map((rule, position) => {
    const entry = { rule, position, rank: rankOf(rule.match), gateIds: new Set(rule.gates.map(gateId)) };
    return { entry, trail: insert(root, entry) };
  });
  const all = placed.map(({ entry }) => entry);
  return placed.map(({ entry, trail }) => {
    const takers = takersOf(entry, trail, all);
    const missed = gatesOf(entry.rule).filter((gate) => takers.some(({ gateIds }) => !gateIds.has(gateId(gate))));
    // An auth service answers whatever its owner likes, so it may not be reached ahead of a mandatory policy's gates.
    const guards = missed.some(({ type }) => type === "ForwardAuth") ? gatesOf(entry.rule) : missed;
    return { ...entry.rule, otherSpellings: guards.length > 0 ? guards : undefined };
  });
}

/** The gates that a path meets before those of the rule that takes it, rule by rule. */
export function gatesBefore(
  taker: HostRule,
  rules: readonly HostRule[],
  path: string,
  details: RequestDetails = PLAIN_GET,
): Gate[][] {
  return rules.flatMap(({ match, otherSpellings }) => {
    if (!otherSpellings || rankOf(match) <= rankOf(taker.match)) return [];
    return meets(match.when, details) && resembles(match.path, path) ? [otherSpellings] : [];
  });
}
