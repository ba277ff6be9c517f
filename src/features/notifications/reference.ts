import { settingTable } from "../../platform/net/setting-table.ts";
import type { Sender } from "./sender.ts";

/** A Markdown table, for the docs, of the Secret keys that each type of channel needs. */
export function senderTable(senders: Sender[]): string {
  return settingTable(
    ["type", "keys of the Secret", "notes"],
    senders.map(({ type, keys, notes }) => [type, keys, notes]),
  );
}
