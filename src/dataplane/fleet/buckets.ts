import { hash } from "node:crypto";
import { crc32 } from "node:zlib";

/*
 * Rows fall into buckets by their id, so that a new leader reads only those buckets of a proxy whose digest differs
 * from its own. proxy/internal/table/buckets.go computes the same.
 */

export const BUCKETS = 256;

export function bucketOf(id: string): number {
  return crc32(id) % BUCKETS;
}

/** The digest of each bucket, as a proxy gives it if it holds just these rows and has refused none. */
export function digestsOf(rows: ReadonlyMap<string, { hash: string }>): string[] {
  const buckets = Array.from({ length: BUCKETS }, (): string[] => []);
  for (const [id, row] of rows) buckets[bucketOf(id)]?.push(`${id}\n${row.hash}\n\n`);
  return buckets.map((lines) => hash("sha256", lines.sort().join(""), "buffer").toString("base64url", 0, 15));
}
