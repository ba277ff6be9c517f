// Turns the parser's nodes into plain values. The parser's own conversion is not used: it looks each alias up in a list
// of all anchors, and its limit on aliases misses those that lead to an empty list or map.
import { isAlias, isScalar, isSeq, type ParsedNode, Scalar, type YAMLMap, type YAMLSeq } from "yaml";
import { kubectlKey, kubectlValue, type ScalarValue, type WrittenScalar } from "./scalars.ts";

/** How one program reads what YAML leaves open. A function gives undefined for a scalar that the program refuses. */
export interface Dialect {
  value(scalar: WrittenScalar): ScalarValue | undefined;
  key(scalar: WrittenScalar): string | undefined;
  /** Whether a merge key replaces the fields that are written before it. */
  mergeOverrides: boolean;
}

export const KUBECTL: Dialect = { value: kubectlValue, key: kubectlKey, mergeOverrides: true };

/** Every scalar stays text, so that a token such as 0123 keeps its spelling. */
export const ALL_TEXT: Dialect = { value: ({ text }) => text, key: ({ text }) => text, mergeOverrides: false };

/** Where a value is written, as an offset in the text. That of a list or map also says where its members are. */
export type Location = number | { offset: number; members: Location[] | Map<string, Location> };

export function offsetOf(location: Location): number {
  return typeof location === "number" ? location : location.offset;
}

/** The message never quotes the text, which may be a Secret's. */
export class InvalidYaml extends Error {
  readonly offset: number;

  constructor(offset: number, message: string) {
    super(message);
    this.offset = offset;
  }
}

interface Converted {
  value: unknown;
  location: Location;
  /** Roughly the bytes that the value takes with its aliases written out. */
  size: number;
  /** How many lists and maps deep it nests. */
  depth: number;
}

export const TOO_DEEP = "it nests too deep";
const DEEPEST = 256;
/** What a node counts for in `size`, besides its text. */
const NODE_SIZE = 8;

/** Converts the documents of one text, in time linear in its length. An alias shares its anchor's value. */
export class Converter {
  readonly #dialect: Dialect;
  /** An anchor has no value while its own node is being converted, so a value cannot contain itself. */
  readonly #anchors = new Map<string, { node: ParsedNode; converted?: Converted }>();
  /** How much the aliases of the text may still add to it. */
  #budget: number;

  constructor(dialect: Dialect, textLength: number) {
    this.#dialect = dialect;
    this.#budget = Math.min(100 * textLength + 2 ** 16, textLength + 2 ** 24);
  }

  /** Throws InvalidYaml. */
  document(contents: ParsedNode | null): { value: unknown; location: Location } {
    const budget = this.#budget;
    this.#anchors.clear();
    try {
      return this.#convert(contents, 0, 0);
    } catch (error) {
      // A refused document is never expanded, so the documents after it keep the budget.
      this.#budget = budget;
      throw error;
    }
  }

  /** The value of a field is located at its key. */
  #convert(node: ParsedNode | null, level: number, keyOffset?: number): Converted {
    const offset = keyOffset || (node?.range[0] ?? 0);
    if (!node) return { value: null, location: offset, size: NODE_SIZE, depth: 0 };
    if (isAlias(node)) return this.#follow(node.source, level, offset);
    const anchor: { node: ParsedNode; converted?: Converted } = { node };
    if (node.anchor) this.#anchors.set(node.anchor, anchor);
    if (isScalar(node)) anchor.converted = this.#scalar(node, offset);
    else if (level >= DEEPEST) throw new InvalidYaml(offset, TOO_DEEP);
    else anchor.converted = isSeq(node) ? this.#list(node, level, offset) : this.#map(node, level, offset);
    return anchor.converted;
  }

  #follow(name: string, level: number, offset: number): Converted {
    const converted = this.#anchors.get(name)?.converted;
    if (!converted) throw new InvalidYaml(offset, "an alias has no anchor before it, or is inside its own anchor");
    if (level + converted.depth > DEEPEST) throw new InvalidYaml(offset, TOO_DEEP);
    this.#spend(converted.size, offset);
    return { ...converted, location: offset };
  }

  #spend(size: number, offset: number): void {
    this.#budget -= size;
    if (this.#budget < 0) throw new InvalidYaml(offset, "its aliases expand too far; write the repeated parts out");
  }

  #scalar(node: Scalar.Parsed, offset: number): Converted {
    const value = this.#dialect.value(written(node));
    if (value === undefined) throw new InvalidYaml(offset, "a value does not fit its tag, or is not finite; quote it");
    return { value, location: offset, size: NODE_SIZE + node.source.length, depth: 0 };
  }

  #list({ items }: YAMLSeq.Parsed, level: number, offset: number): Converted {
    const values: unknown[] = [];
    const members: Location[] = [];
    let [size, depth] = [NODE_SIZE, 0];
    for (const item of items) {
      const converted = this.#convert(item, level + 1);
      values.push(converted.value);
      members.push(converted.location);
      size += converted.size;
      depth = Math.max(depth, converted.depth);
    }
    return { value: values, location: { offset, members }, size, depth: depth + 1 };
  }

  #map({ items }: YAMLMap.Parsed, level: number, offset: number): Converted {
    const fields = new Map<string, unknown>();
    const members = new Map<string, Location>();
    let [size, depth] = [NODE_SIZE, 0];
    for (const { key, value } of items) {
      const [keyOffset] = key.range;
      const name = isMergeKey(key) ? undefined : this.#key(key);
      const converted = this.#convert(value, level + 1, keyOffset);
      size += converted.size + (name?.length ?? 0);
      depth = Math.max(depth, converted.depth);
      if (name === undefined) {
        this.#merge(fields, isSeq(value) ? (converted.value as unknown[]) : [converted.value], keyOffset);
        continue;
      }
      if (members.has(name)) throw new InvalidYaml(keyOffset, "duplicate key");
      fields.set(name, converted.value);
      members.set(name, converted.location);
    }
    return { value: Object.fromEntries(fields), location: { offset, members }, size, depth: depth + 1 };
  }

  #key(key: ParsedNode): string {
    const [offset] = key.range;
    const node = isAlias(key) ? this.#anchors.get(key.source)?.node : key;
    const name = isScalar(node) ? this.#dialect.key(written(node)) : undefined;
    if (!isScalar(node) || name === undefined) throw new InvalidYaml(offset, "a key must be text; quote it");
    if (node !== key) this.#spend(node.source.length, offset);
    else if (node.anchor) this.#convert(node, 0);
    return name;
  }

  /** Of several maps in a list, the first that has a field gives its value. */
  #merge(fields: Map<string, unknown>, maps: unknown[], offset: number): void {
    const { mergeOverrides } = this.#dialect;
    for (const map of mergeOverrides ? maps.toReversed() : maps) {
      if (!isRecord(map)) throw new InvalidYaml(offset, "a merge key needs a map, or a list of maps");
      const entries = Object.entries(map);
      // Merges can be nested without any alias, and each copies the fields again.
      this.#spend(entries.length, offset);
      for (const [name, value] of entries) if (mergeOverrides || !fields.has(name)) fields.set(name, value);
    }
  }
}

function written({ source, type, tag }: Scalar.Parsed): WrittenScalar {
  return { text: source, isPlain: type === Scalar.PLAIN, tag };
}

function isMergeKey(key: ParsedNode): boolean {
  if (!isScalar(key) || key.source !== "<<") return false;
  return key.tag ? key.tag === "tag:yaml.org,2002:merge" : key.type === Scalar.PLAIN;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
