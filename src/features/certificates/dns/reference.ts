import { settingTable } from "../../../platform/net/setting-table.ts";
import type { ProviderType } from "./provider.ts";

/** A Markdown table of what each type needs. */
export function providerTable(providers: ProviderType[]): string {
  return settingTable(
    ["type", "keys of the Secret", "options", "notes"],
    providers.map(({ type, credentials, options, notes }) => [type, credentials, options, notes]),
  );
}
