import { promisify } from "node:util";
import { crc32, gunzipSync, gzip } from "node:zlib";
import { SECRETS, type Secret } from "../../../api/core.ts";
import { MANAGED } from "../../../api/kind.ts";
import { nameOf } from "../../../api/object.ts";
import { type Leader, startController } from "../../../platform/kube/controller.ts";
import { writeSecret } from "../../../platform/kube/own-secret.ts";
import type { Store } from "../../../platform/store/store.ts";
import { type Bans, dropExpired, prefixesOf } from "./bans.ts";

/**
 * Bans are spread over several Secrets, since one holds 1 MiB, or about 100,000 IPv4 bans. A new ban rewrites only the
 * Secret that its address hashes to.
 */
const SHARDS = 8;
const FIELD = "bans.gz";

export function banSecrets(keyPrefix: string): string[] {
  return Array.from({ length: SHARDS }, (_, shard) => `${keyPrefix}-${shard}`);
}

function shardOf(value: string): number {
  return crc32(value) % SHARDS;
}

/** A Secret's bans, as lines of an address and its end time. A damaged Secret reads as empty, and is written anew. */
function textOf(secret: Secret | undefined): string {
  try {
    return gunzipSync(Buffer.from(secret?.data?.[FIELD] ?? "", "base64"), { maxOutputLength: 2 ** 25 }).toString();
  } catch {
    return "";
  }
}

export function loadBans(store: Store, keyPrefix: string, now: number): Bans {
  const bans: Bans = new Map();
  for (const key of banSecrets(keyPrefix)) {
    for (const [, value = "", end] of textOf(store.get(SECRETS, key)).matchAll(/^(\S+) (\d+)$/gm)) {
      bans.set(value, Number(end));
    }
  }
  dropExpired(bans, now);
  return bans;
}

/** The CIDRs that are banned at `now`, according to the Secrets of `banSecrets(keyPrefix)`. */
export function storedBans(store: Store, keyPrefix: string, now: number): string[] {
  return prefixesOf(loadBans(store, keyPrefix, now));
}

/** Keeps the Secrets equal to `bans`. Call the returned function with the addresses whose bans changed. */
export function ensureBanSecrets(leader: Leader, keyPrefix: string, bans: Bans): (changed: readonly string[]) => void {
  const keys = banSecrets(keyPrefix);
  const controller = startController(leader, {
    name: "crowdsec-bans",
    concurrency: 1,
    async reconcile(key, view): Promise<void> {
      const shard = keys.indexOf(key);
      const lines: string[] = [];
      for (const [value, end] of bans) if (shardOf(value) === shard) lines.push(`${value} ${end}`);
      const text = lines.sort().join("\n");
      const secret = view.get(SECRETS, key);
      if (text === textOf(secret)) return;
      const data = { [FIELD]: (await promisify(gzip)(text)).toString("base64") };
      await writeSecret(leader, { metadata: { ...nameOf(key), labels: MANAGED }, data }, secret);
    },
  });
  for (const key of keys) controller.wake(key);
  return (changed) => {
    for (const shard of new Set(changed.map(shardOf))) controller.wake(`${keyPrefix}-${shard}`);
  };
}
