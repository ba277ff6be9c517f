import { durationMs, MINUTE } from "../api/units.ts";
import type { Fleet } from "../dataplane/fleet/fleet.ts";
import { followCrowdSec } from "../features/security/crowdsec/follower.ts";
import { banSecrets } from "../features/security/crowdsec/stored-bans.ts";
import type { Leader } from "../platform/kube/controller.ts";
import { createHttp } from "../platform/net/http.ts";
import type { Install } from "./install.ts";

/** A whole pull takes about 170 bytes a decision, those that have ended included. */
const WHOLE_PULL = { responseBytes: 256 * 2 ** 20, deadlineMs: 2 * MINUTE };

export function wireCrowdSec(install: Install): (leader: Leader, fleet: Fleet) => void {
  const { config, namespace, cache, dialer, outboundProxy, trust, own } = install;
  const { url, interval } = config.crowdsec;
  if (!url) return () => undefined;
  const keySecret = `${namespace}/${config.crowdsec.keySecret}`;
  const keyPrefix = own("crowdsec");
  void cache.secrets.claim([keySecret, ...banSecrets(keyPrefix)]);
  const http = createHttp(dialer, trust.publicAnd([]), { proxy: outboundProxy, limits: WHOLE_PULL });

  return (leader, fleet) => {
    const publish = (prefixes: string[]): void =>
      fleet.update([{ table: "addressSets", key: "crowdsec", value: { prefixes } }], []);
    followCrowdSec(leader, { http, url, intervalMs: durationMs(interval), keySecret, keyPrefix, publish });
  };
}
