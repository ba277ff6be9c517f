import type { Collection } from "../../api/kind.ts";
import { Alarms } from "../../runtime/alarms.ts";
import { type Index, type Store, valuesTouched } from "./store.ts";
import { hashOfTopic } from "./topic-hash.ts";
import { type View, viewOf } from "./view.ts";

export interface TrackerOptions {
  store: Store;
  /** There is one computation for each object of this collection, under its key. */
  follows?: Collection;
  /** There is also one for each value of these indexes. */
  followsIndexes?: Index[];
  /** A computation is out of date. Called from inside the store's update, so it should only take note. */
  onStale: (key: string) => void;
  signal?: AbortSignal;
}

/** Remembers what each computation read, so that a change wakes only those that depend on it. */
export class Tracker {
  /** The readers of each topic, by its hash. Nearly every topic has one, and a Set for each would take far more memory. */
  readonly #readers = new Map<number, string | Set<string>>();
  readonly #reads = new Map<string, number[]>();
  /**
   * The run that began last, and the topics of its previous run that it has yet to read. A run nearly always reads
   * the same again, and deleting and adding those entries each time would leave the tables twice as large.
   */
  #latest: { key: string; unread: Set<number> } | undefined;
  readonly #alarms: Alarms;
  readonly #store: Store;

  constructor({ store, follows, followsIndexes = [], onStale, signal }: TrackerOptions) {
    this.#store = store;
    this.#alarms = new Alarms(onStale, signal);
    store.subscribe((change) => {
      this.#dropUnread();
      if (change.collection.kind === follows?.kind && !change.statusOnly) onStale(change.key);
      for (const index of followsIndexes) for (const key of valuesTouched(index, change)) onStale(key);
      for (const topic of change.hashes) {
        const readers = this.#readers.get(topic);
        if (typeof readers === "string") onStale(readers);
        else if (readers) for (const key of [...readers]) onStale(key);
      }
    }, signal);
  }

  /** Starts a run: what the last one read is forgotten. */
  begin(key: string): View {
    this.#dropUnread();
    this.#latest = { key, unread: new Set(this.#reads.get(key)) };
    this.#reads.set(key, []);
    this.#alarms.clear(key);
    return viewOf(this.#store, Date.now, {
      read: (topic) => this.#record(key, hashOfTopic(topic)),
      expect: (instant) => this.#alarms.ringBy(key, instant),
    });
  }

  forget(key: string): void {
    this.#dropUnread();
    this.#unlist(key, this.#reads.get(key) ?? []);
    this.#reads.delete(key);
    this.#alarms.clear(key);
  }

  #record(key: string, topic: number): void {
    const isListed = this.#latest?.key === key && this.#latest.unread.delete(topic);
    if (!isListed && !this.#list(key, topic)) return;
    const reads = this.#reads.get(key) ?? [];
    this.#reads.set(key, reads);
    reads.push(topic);
  }

  #dropUnread(): void {
    if (!this.#latest) return;
    const { key, unread } = this.#latest;
    this.#latest = undefined;
    this.#unlist(key, unread);
    const reads = this.#reads.get(key) ?? [];
    // The copy has none of the spare room that an array gets as it grows.
    if (reads.length > 0) this.#reads.set(key, reads.slice());
    else this.#reads.delete(key);
  }

  /** False if the key is among the topic's readers already. */
  #list(key: string, topic: number): boolean {
    const readers = this.#readers.get(topic);
    if (readers === key || (typeof readers === "object" && readers.has(key))) return false;
    if (typeof readers === "object") readers.add(key);
    else this.#readers.set(topic, readers === undefined ? key : new Set([readers, key]));
    return true;
  }

  #unlist(key: string, topics: Iterable<number>): void {
    for (const topic of topics) {
      const readers = this.#readers.get(topic);
      if (typeof readers === "object") readers.delete(key);
      if (typeof readers === "string" || readers?.size === 0) this.#readers.delete(topic);
    }
  }
}
