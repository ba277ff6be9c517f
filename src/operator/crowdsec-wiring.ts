import { durationMs, MINUTE } from "../api/units.ts";
import type { Fleet } from "../dataplane/fleet/fleet.ts";
import type { Row } from "../dataplane/plan/rows.ts";
import { followCrowdSec } from "../features/security/crowdsec/follower.ts";
import { banSecrets, storedBans } from "../features/security/crowdsec/stored-bans.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { createHttp } from "../platform/net/http.ts";
import type { Install } from "./install.ts";

/** A whole pull takes about 170 bytes a decision, those that have ended included. */
const WHOLE_PULL = { responseBytes: 256 * 2 ** 20, deadlineMs: 2 * MINUTE };

interface CrowdSec {
  /** Follows CrowdSec for one term. The stored bans are desired by the time that it returns. */
  start: (leader: Leader, fleet: Fleet) => void;
  /** The bans as the leader last stored them, for a standby that fills a proxy. */
  storedRows: () => Row[];
}

function banRow(prefixes: string[]): Row {
  return { table: "addressSets", key: "crowdsec", value: { prefixes } };
}

export function wireCrowdSec(install: Install): CrowdSec {
  const { config, namespace, cache, dialer, outboundProxy, trust, own } = install;
  const { url, interval } = config.crowdsec;
  if (!url) return { start: () => undefined, storedRows: () => [] };
  const keySecret = `${namespace}/${config.crowdsec.keySecret}`;
  const keyPrefix = own("crowdsec");
  void cache.secrets.claim([keySecret, ...banSecrets(keyPrefix)]);
  const http = createHttp(dialer, trust.publicAnd([]), { proxy: outboundProxy, limits: WHOLE_PULL });

  return {
    start(leader, fleet): void {
      const publish = (prefixes: string[]): void => fleet.update([banRow(prefixes)], []);
      followCrowdSec(leader, { http, url, intervalMs: durationMs(interval), keySecret, keyPrefix, publish });
    },
    storedRows: () => [banRow(storedBans(cache.store, keyPrefix, Date.now()))],
  };
}
