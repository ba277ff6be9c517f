import type { Logger } from "pino";
import type { AccessEntry } from "../../api/access-entry.ts";
import type { Store } from "../../platform/store/store.ts";
import { describeError } from "../../runtime/errors.ts";
import { ControlClient } from "./control-client.ts";
import { controlCredentials } from "./control-secret.ts";
import { addressOf, PROXY_PODS } from "./proxy-pods.ts";

const SHARED_MS = 500;

/** Reads every proxy's recent requests, newest first. Readers who come close together share one round of asking. */
export function accessLogReader(store: Store, secretKey: string, log: Logger): () => Promise<AccessEntry[]> {
  async function entriesAt(address: string): Promise<AccessEntry[]> {
    const client = new ControlClient(address, controlCredentials(store, secretKey));
    try {
      return await client.logs();
    } catch (error) {
      log.debug({ address, error: describeError(error) }, "cannot read a proxy's access log");
      return [];
    } finally {
      client.close();
    }
  }

  let latest: { at: number; entries: Promise<AccessEntry[]> } | undefined;
  return () => {
    if (latest && performance.now() - latest.at < SHARED_MS) return latest.entries;
    const addresses = store.all(PROXY_PODS).flatMap((pod) => addressOf(pod) ?? []);
    const entries = Promise.all(addresses.map(entriesAt)).then((lists) => lists.flat().sort((a, b) => b.at - a.at));
    latest = { at: performance.now(), entries };
    return entries;
  };
}
