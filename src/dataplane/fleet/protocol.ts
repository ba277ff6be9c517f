import { z } from "zod";
import { accessEntry } from "../../api/access-entry.ts";
import { revealingJson } from "../../platform/pki/sensitive.ts";
import { BUCKETS } from "./buckets.ts";

/*
 * The messages between the operator and a proxy's control listener, which docs/proxy.md describes.
 * scripts/control-fixture.ts writes a conversation from them, and the Go tests hold the proxy to it.
 */

/** The body of `POST /session`. */
export const claim = z.object({
  holder: z.string(),
  transitions: z.int(),
  /** How long after its last request the proxy takes this leader to be alive. */
  holdMs: z.int(),
});

/** The body of `POST /fill`. Among standbys, the proxy prefers the one that has seen the highest resourceVersion. */
export const offer = z.object({ revision: z.int() });

export interface Held {
  hash: string;
  error?: string;
}

function isHeld(row: unknown): boolean {
  const { hash, error = "" } = (row ?? {}) as Partial<Held>;
  return typeof hash === "string" && typeof error === "string";
}

/** The rows of one table are checked in place. Copying tens of thousands would hold up the first push. */
const heldRows = z.custom<Record<string, Held>>(
  (rows) => typeof rows === "object" && rows !== null && Object.values(rows).every(isHeld),
  "each row must have a hash",
);

/** The answer to `GET /tables`. */
export const inventory = z.object({
  synced: z.boolean(),
  tables: z.record(z.string(), heldRows),
});

/** The answer that opens a session. A proxy that speaks version 1 reports neither its version nor any features. */
export const opened = inventory.extend({
  session: z.string(),
  protocol: z.int().default(1),
  features: z.array(z.string()).default([]),
  /** The digest of each bucket of rows. With them `tables` is empty. Only a synced proxy gives them, and only if asked. */
  digests: z.array(z.string()).length(BUCKETS).optional(),
});

/** The answer, with status 409, that refuses to open a session. */
export const denial = z.object({
  /** Fenced, Busy or Filled. A later proxy may give others. */
  reason: z.string(),
  error: z.string(),
  /** The highest transition count that the proxy has accepted. */
  transitions: z.int(),
});

/** The body of `POST /apply`. A change without a value deletes its key. */
export const batch = z.object({
  complete: z.boolean(),
  changes: z.array(
    z.object({ table: z.string(), key: z.string(), hash: z.string().optional(), value: z.json().optional() }),
  ),
});

/** The answer to `POST /apply`. */
export const applied = z.object({
  errors: z.array(z.object({ table: z.string(), key: z.string(), error: z.string() })).nullish(),
});

/** The answer to `GET /logs`. */
export const logs = z.object({ entries: z.array(accessEntry).nullish() });

export type Claim = z.output<typeof claim>;
export type Offer = z.output<typeof offer>;
export type Inventory = z.output<typeof inventory>;
export type Opened = z.output<typeof opened>;
export type Denial = z.output<typeof denial>;
export type Refusal = NonNullable<z.output<typeof applied>["errors"]>[number];

/** A row's value, ready to be sent. */
export interface Payload {
  hash: string;
  bytes: number;
  /** JSON, or a value with secrets in it. Those are in memory already, and JSON would be another copy. */
  value: string | object;
}

/** Puts a row, or deletes it if there is no payload. */
export interface Change {
  id: string;
  payload: Payload | undefined;
}

export function placeOf(id: string): { table: string; key: string } {
  const colon = id.indexOf(":");
  return { table: id.slice(0, colon), key: id.slice(colon + 1) };
}

/** The text of a `batch`. It is joined by hand, because most values are JSON already. */
export function encodeBatch(changes: readonly Change[], complete: boolean): string {
  return `{"complete":${complete},"changes":[${changes.map(encodeChange).join(",")}]}`;
}

function encodeChange({ id, payload }: Change): string {
  const place = JSON.stringify(placeOf(id));
  if (!payload) return place;
  const json = typeof payload.value === "string" ? payload.value : revealingJson(payload.value);
  return `${place.slice(0, -1)},"hash":"${payload.hash}","value":${json}}`;
}
