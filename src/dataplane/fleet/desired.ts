import { hash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { revealingJson } from "../../platform/pki/sensitive.ts";
import { describeError } from "../../runtime/errors.ts";
import { type ProxyFeature, type Row, rowId } from "../plan/rows.ts";
import { digestsOf } from "./buckets.ts";
import { type Held, type Payload, placeOf } from "./protocol.ts";

/** The features that one proxy has reported. */
export type Features = ReadonlySet<string>;

/** Why rows have changed. */
export interface Cause {
  /** When it was seen, by `performance.now()`. */
  seenAt: number;
  /** The rows that the changed ones refer to. The change does not overtake any of these that has yet to be sent. */
  needs: readonly string[];
}

/** Why a proxy does not serve what a row asks for. */
export interface Shortfall {
  missing: ProxyFeature[];
  /** Set if the substitute could not be made. */
  error?: string;
}

interface Substituted {
  payload: Payload | undefined;
  isEquivalent: boolean;
  error?: string;
}

/** A row that not every proxy can load. */
interface Demanding {
  requires: ProxyFeature[];
  substitute: Row["substitute"];
  substituted?: Substituted;
}

type Listener = (ids: readonly string[], cause: Cause) => void;

/** How long making substitutes may keep the event loop at a time. */
const SLICE_MS = 20;

function payloadOf(table: string, value: object): Payload {
  const isSecret = table === "keyPairs" || table === "passwords";
  const json = isSecret ? revealingJson(value) : JSON.stringify(value);
  const digest = hash("sha256", json, "buffer").toString("base64url", 0, 15);
  return { hash: digest, bytes: Buffer.byteLength(json), value: isSecret ? value : json };
}

function substitute(id: string, row: Demanding): Substituted {
  try {
    const made = row.substitute?.();
    // Only rows that are held back themselves refer to a row without a substitute, so nothing misses it.
    if (!made) return { payload: undefined, isEquivalent: true };
    return { payload: payloadOf(placeOf(id).table, made.value), isEquivalent: made.isEquivalent };
  } catch (error) {
    return { payload: undefined, isEquivalent: false, error: describeError(error) };
  }
}

/** What every proxy should hold. Each replica keeps one for as long as it runs. */
export class Desired {
  readonly #payloads = new Map<string, Payload>();
  readonly #demanding = new Map<string, Demanding>();
  readonly #listeners = new Set<Listener>();
  #digests: string[] | undefined;

  /** The rows of one call reach a proxy together, if they fit in a batch. */
  update(put: readonly Row[], removed: readonly string[], cause?: Cause): void {
    for (const id of removed) {
      this.#payloads.delete(id);
      this.#demanding.delete(id);
    }
    const touched = [...removed];
    for (const { table, key, value, requires, substitute } of put) {
      const id = rowId(table, key);
      const payload = payloadOf(table, value);
      const isChanged = this.#payloads.get(id)?.hash !== payload.hash;
      if (isChanged) this.#payloads.set(id, payload);
      const wasDemanding = this.#demanding.delete(id);
      if (requires?.length) this.#demanding.set(id, { requires, substitute });
      // A substitute may contain what the row only refers to, so it can change while the row does not.
      if (isChanged || wasDemanding || requires?.length) touched.push(id);
    }
    if (touched.length === 0) return;
    this.#digests = undefined;
    for (const listener of this.#listeners) listener(touched, cause ?? { seenAt: performance.now(), needs: [] });
  }

  /** Calls the listener with the ids that may have changed, until the returned function is called. */
  subscribe(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  ids(): Iterable<string> {
    return this.#payloads.keys();
  }

  /** A copy of the rows, as a proxy with every feature holds them. */
  snapshot(): Map<string, Held> {
    return new Map(this.#payloads);
  }

  /** The digests of the buckets of `snapshot`. */
  digests(): readonly string[] {
    this.#digests ??= digestsOf(this.#payloads);
    return this.#digests;
  }

  /** The hash of the row as a proxy with every feature holds it. */
  hashOf(id: string): string | undefined {
    return this.#payloads.get(id)?.hash;
  }

  /** What a proxy with these features should hold under an id, if anything. */
  payloadFor(id: string, features: Features): Payload | undefined {
    const substituted = this.#substitutedFor(id, features);
    return substituted ? substituted.payload : this.#payloads.get(id);
  }

  /** Undefined if a proxy with these features gets the row, or something that is as good. */
  shortfall(id: string, features: Features): Shortfall | undefined {
    const substituted = this.#substitutedFor(id, features);
    if (!substituted || substituted.isEquivalent) return undefined;
    const missing = this.#demanding.get(id)?.requires.filter((feature) => !features.has(feature)) ?? [];
    return { missing, error: substituted.error };
  }

  hasShortfall(features: Features): boolean {
    return this.#demanding.keys().some((id) => this.shortfall(id, features));
  }

  /** Makes the substitutes that such a proxy needs, in slices, so that renewals and other proxies' pushes go on. */
  async prepareFor(features: Features): Promise<void> {
    let sliceEnd = performance.now() + SLICE_MS;
    for (const id of [...this.#demanding.keys()]) {
      if (!this.#substitutedFor(id, features) || performance.now() < sliceEnd) continue;
      await setImmediate();
      sliceEnd = performance.now() + SLICE_MS;
    }
  }

  /** Frees the substitutes that none of these proxies needs. */
  dropUnusedSubstitutes(proxies: readonly Features[]): void {
    for (const row of this.#demanding.values()) {
      if (row.substituted && proxies.every((features) => canLoad(row, features))) row.substituted = undefined;
    }
  }

  #substitutedFor(id: string, features: Features): Substituted | undefined {
    const row = this.#demanding.get(id);
    if (!row || canLoad(row, features)) return undefined;
    row.substituted ??= substitute(id, row);
    return row.substituted;
  }
}

function canLoad({ requires }: Demanding, features: Features): boolean {
  return requires.every((feature) => features.has(feature));
}
