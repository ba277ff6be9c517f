import { isDeepStrictEqual } from "node:util";
import type { Collection } from "../../api/kind.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import { hashOfTopic } from "./topic-hash.ts";

/** Finds objects by something other than their key. Its values must not depend on status. */
export interface Index<T extends KubeObject = KubeObject> {
  name: string;
  of: Collection<T>;
  values(object: T): readonly string[];
}

export interface Change {
  collection: Collection;
  key: string;
  /** Nothing but the status differs. */
  statusOnly: boolean;
  /** Each read whose answer may now be different. */
  topics: string[];
  /** The hash of each of those topics. */
  hashes: number[];
}

/** The values of an index whose objects a change has touched. It knows of them once the index has been asked. */
export function valuesTouched(index: Index, change: Change): string[] {
  if (change.collection.kind !== index.of.kind) return [];
  const prefix = topics.index(index, "");
  return change.topics.filter((topic) => topic.startsWith(prefix)).map((topic) => topic.slice(prefix.length));
}

export const topics = {
  object: (collection: Collection, key: string): string => `${collection.kind}:${key}`,
  status: (collection: Collection, key: string): string => `${collection.kind}.status:${key}`,
  all: (collection: Collection): string => collection.kind,
  index: (index: Index, value: string): string => `${index.name}=${value}`,
};

/** The objects that Charon knows of, in memory. They are shared, so readers must not change them. */
export class Store {
  readonly #objects = new Map<string, Map<string, KubeObject>>();
  readonly #indexes = new Map<Index, Map<string, Set<string>>>();
  readonly #listeners = new Set<(change: Change) => void>();

  get<T extends KubeObject>(collection: Collection<T>, key: string): T | undefined {
    return this.#table(collection).get(key);
  }

  keys(collection: Collection): string[] {
    return [...this.#table(collection).keys()];
  }

  all<T extends KubeObject>(collection: Collection<T>): T[] {
    return [...this.#table(collection).values()];
  }

  find<T extends KubeObject>(index: Index<T>, value: string): T[] {
    const table = this.#table(index.of);
    return [...(this.#built(index).get(value) ?? [])].flatMap((key) => table.get(key) ?? []);
  }

  /** The values under which an index has any object. */
  values(index: Index): string[] {
    return [...this.#built(index).keys()];
  }

  put<T extends KubeObject>(collection: Collection<T>, object: T): void {
    this.#set(collection, keyOf(object.metadata), object);
  }

  delete(collection: Collection, key: string): void {
    if (this.#table(collection).has(key)) this.#set(collection, key, undefined);
  }

  subscribe(listener: (change: Change) => void, signal?: AbortSignal): void {
    if (signal?.aborted) return;
    this.#listeners.add(listener);
    signal?.addEventListener("abort", () => this.#listeners.delete(listener));
  }

  #set(collection: Collection, key: string, next: KubeObject | undefined): void {
    const table = this.#table(collection);
    const previous = table.get(key);
    if (next) table.set(key, next);
    else table.delete(key);

    const statusOnly = Boolean(previous && next && isDeepStrictEqual(withoutVersion(previous), withoutVersion(next)));
    const changed = [topics.status(collection, key)];
    if (!statusOnly) {
      changed.push(topics.object(collection, key), topics.all(collection));
      for (const [index, entries] of this.#indexes) {
        if (index.of.kind !== collection.kind) continue;
        const [before, after] = [previous ? index.values(previous) : [], next ? index.values(next) : []];
        for (const value of before) unlist(entries, value, key);
        for (const value of after) list(entries, value, key);
        for (const value of new Set([...before, ...after])) changed.push(topics.index(index, value));
      }
    }
    const change = { collection, key, statusOnly, topics: changed, hashes: changed.map(hashOfTopic) };
    for (const listener of this.#listeners) listener(change);
  }

  #table<T extends KubeObject>(collection: Collection<T>): Map<string, T> {
    const table = this.#objects.get(collection.kind) ?? new Map();
    this.#objects.set(collection.kind, table);
    return table as Map<string, T>;
  }

  /** An index is built when it is first asked, and kept current from then on. */
  #built(index: Index): Map<string, Set<string>> {
    const known = this.#indexes.get(index);
    if (known) return known;
    const entries = new Map<string, Set<string>>();
    for (const [key, object] of this.#table(index.of)) {
      for (const value of index.values(object)) list(entries, value, key);
    }
    this.#indexes.set(index, entries);
    return entries;
  }
}

/** The form in which to keep an object beyond one computation. Nothing would refresh its status, or free it. */
export function withoutStatus<T extends KubeObject>(object: T): T {
  return { ...object, status: undefined };
}

function withoutVersion(object: KubeObject): KubeObject {
  return { ...withoutStatus(object), metadata: { ...object.metadata, resourceVersion: undefined } };
}

function list(entries: Map<string, Set<string>>, value: string, key: string): void {
  entries.set(value, (entries.get(value) ?? new Set<string>()).add(key));
}

function unlist(entries: Map<string, Set<string>>, value: string, key: string): void {
  const keys = entries.get(value);
  if (keys?.delete(key) && keys.size === 0) entries.delete(value);
}
