import { isDeepStrictEqual } from "node:util";
import { SECRETS, secretText } from "../../../api/core.ts";
import { awaiting, type Fault } from "../../../api/status.ts";
import { MINUTE, SECOND } from "../../../api/units.ts";
import type { Leader } from "../../../platform/kube/controller.ts";
import type { Http } from "../../../platform/net/http.ts";
import { Misconfigured, withoutSecrets } from "../../../platform/net/remote.ts";
import { pause } from "../../../runtime/backoff.ts";
import { gauge } from "../../../runtime/gauge.ts";
import { BOUNCER } from "../bouncer.ts";
import { applyChanges, dropExpired, prefixesOf, replaceAll } from "./bans.ts";
import { pullDecisions } from "./decisions.ts";
import { ensureBanSecrets, loadBans } from "./stored-bans.ts";

interface Options {
  http: Http;
  url: string;
  intervalMs: number;
  keySecret: string;
  /** The start of the `namespace/name` keys of the Secrets that store the bans. */
  keyPrefix: string;
  /** Gets the banned CIDRs, once before `followCrowdSec` returns and then on each change. */
  publish: (prefixes: string[]) => void;
}

/**
 * Incremental pulls never report decisions that were deleted with their alert or database, so a full pull is repeated
 * this often.
 */
const FULL_PULL_EVERY_MS = 15 * MINUTE;
/** CrowdSec gives the time that remains of a ban, so the computed end varies with how long the response took. */
const SLACK_MS = 5 * SECOND;

export function followCrowdSec(leader: Leader, options: Options): void {
  const { http, url, intervalMs, keySecret, keyPrefix, publish } = options;
  const { cache, log, metrics } = leader;
  const { signal } = leader.term;
  const bans = loadBans(cache.store, keyPrefix, Date.now());
  publish(prefixesOf(bans));
  const save = ensureBanSecrets(leader, keyPrefix, bans);
  let fullPullAt = 0;
  let lastKey: string | undefined;
  let isUp = false;

  function publishAndSave(changed: readonly string[]): void {
    if (changed.length === 0 || signal.aborted) return;
    publish(prefixesOf(bans));
    save(changed);
  }

  async function pull(apiKey: string): Promise<void> {
    const startedAt = Date.now();
    const isFull = startedAt >= fullPullAt || apiKey !== lastKey;
    const nextFullPullAt = isFull ? startedAt + FULL_PULL_EVERY_MS : fullPullAt;
    // CrowdSec advances its cursor when it responds, so if this response is lost the next pull must be a full one.
    fullPullAt = 0;
    const decisions = await pullDecisions(http, { url, apiKey, isFull, signal });
    [fullPullAt, lastKey] = [nextFullPullAt, apiKey];
    if (decisions.unreadable > 0) log.warn({ count: decisions.unreadable }, "skipped unreadable CrowdSec decisions");
    const now = Date.now();
    publishAndSave(
      isFull ? replaceAll(bans, decisions, now, SLACK_MS + now - startedAt) : applyChanges(bans, decisions, now),
    );
  }

  async function attempt(): Promise<Fault | undefined> {
    const apiKey = secretText(cache.store.get(SECRETS, keySecret), "apiKey")?.trim();
    if (!apiKey) return awaiting("KeyMissing", `crowdsec.keySecret: there is no Secret "${keySecret}" with an apiKey`);
    try {
      await pull(apiKey);
      return undefined;
    } catch (error) {
      const { message } = withoutSecrets(error, "CrowdSec", [apiKey]);
      return error instanceof Misconfigured
        ? awaiting("KeyRefused", `${message}; put one from "cscli bouncers add" in Secret "${keySecret}"`)
        : awaiting("Unreachable", `${message}; known bans stay until they end. Check crowdsec.url`);
    }
  }

  function report(fault: Fault | undefined): void {
    isUp = !fault;
    const bouncer = { metadata: { name: "crowdsec" }, fault };
    if (signal.aborted || isDeepStrictEqual(cache.store.get(BOUNCER, "crowdsec"), bouncer)) return;
    cache.store.put(BOUNCER, bouncer);
    if (fault) log.warn({ reason: fault.reason }, fault.message);
    else log.info({ bans: bans.size }, "following CrowdSec's decisions");
  }

  async function repeat(step: () => Promise<void> | void, everyMs: number): Promise<void> {
    for (; !signal.aborted; await pause(everyMs, signal)) await step();
  }

  void repeat(async () => report(await attempt()), intervalMs);
  // Bans expire in a loop of their own, since a pull may hang. Each change sends the whole set to the proxies, so
  // expiries are batched.
  void repeat(() => publishAndSave(dropExpired(bans, Date.now())), Math.min(intervalMs, 10 * SECOND));

  const expose = (name: string, help: string, value: () => number): void =>
    gauge(metrics, { name, help, signal, read: () => [[{}, value()]] });
  expose("charon_crowdsec_bans", "Addresses and ranges that CrowdSec bans.", () => bans.size);
  expose("charon_crowdsec_up", "Whether the last pull of CrowdSec's decisions succeeded.", () => Number(isUp));
}
