import type { Metadata } from "../src/api/object.ts";

/** One version of a host or list. It is in force from the start of its write until a later one is acknowledged. */
export interface Version<Shape> {
  name: string;
  /** Counts the writes. A host sends it with every answer. */
  edition: number;
  shape: Shape;
  from: number;
  until: number;
}

type Stamp = Pick<Metadata, "uid" | "generation">;

/** Every version of one kind that was written, and when each was in force. */
export class Ledger<Shape> {
  readonly versions: Version<Shape>[] = [];
  readonly #stamps = new Map<Version<Shape>, Stamp>();
  readonly #acknowledged = new Map<string | undefined, number>();

  /** Call it before the write is sent, which may take effect even if it fails. */
  begin(name: string, shape: Shape, now: number): Version<Shape> {
    const version = { name, edition: this.versions.length + 1, shape, from: now, until: Infinity };
    this.versions.push(version);
    return version;
  }

  written(version: Version<Shape>, { uid, generation }: Stamp, now: number): void {
    this.#stamps.set(version, { uid, generation });
    this.#retire(now);
  }

  /** A status says that every ready proxy has this generation. It may arrive before the answer to the write. */
  acknowledge({ uid, generation = 0 }: Stamp, now: number): void {
    this.#acknowledged.set(uid, Math.max(generation, this.#acknowledged.get(uid) ?? 0));
    this.#retire(now);
  }

  isAcknowledged(version: Version<Shape>): boolean {
    const { uid, generation = Infinity } = this.#stamps.get(version) ?? {};
    return generation <= (this.#acknowledged.get(uid) ?? 0);
  }

  /** The last version of each object that still exists. */
  current(exists: (name: string) => boolean): Version<Shape>[] {
    return [...new Map(this.versions.map((version) => [version.name, version])).values()].filter(({ name }) =>
      exists(name),
    );
  }

  /** The proxies were seen to hold just what exists. Only this ends a deleted object, which has no status. */
  settle(exists: (name: string) => boolean, now: number): void {
    const current = this.current(exists);
    for (const version of this.#open()) if (!current.includes(version)) version.until = now;
  }

  #open(): Version<Shape>[] {
    return this.versions.filter(({ until }) => until === Infinity);
  }

  #retire(now: number): void {
    const superseded = new Set<string>();
    for (const version of this.#open().reverse()) {
      if (superseded.has(version.name)) version.until = now;
      else if (this.isAcknowledged(version)) superseded.add(version.name);
    }
  }
}
