import { rowId } from "../plan/rows.ts";
import { bucketOf } from "./buckets.ts";
import type { ControlClient } from "./control-client.ts";
import type { Desired } from "./desired.ts";
import type { Held, Inventory, Opened } from "./protocol.ts";

/** What a proxy holds at the start of a session, by row id. Where its digests match, that is what is desired now. */
export async function heldAtOpening(
  { tables, digests }: Opened,
  desired: Desired,
  client: Pick<ControlClient, "tables">,
): Promise<Map<string, Held>> {
  if (!digests) return withRows(new Map(), tables);
  // Both are taken in one turn of the event loop, since the desired rows may change while the proxy is asked.
  const [held, expected] = [desired.snapshot(), desired.digests()];
  const differing = new Set(expected.keys().filter((bucket) => expected[bucket] !== digests[bucket]));
  if (differing.size === 0) return held;
  for (const id of held.keys()) if (differing.has(bucketOf(id))) held.delete(id);
  return withRows(held, await client.tables([...differing]));
}

function withRows(held: Map<string, Held>, tables: Inventory["tables"]): Map<string, Held> {
  for (const [table, rows] of Object.entries(tables)) {
    for (const [key, row] of Object.entries(rows)) held.set(rowId(table, key), row);
  }
  return held;
}
