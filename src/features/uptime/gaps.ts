import { z } from "zod";
import { SECRETS, secretText } from "../../api/core.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { ensureSecret } from "../../platform/kube/own-secret.ts";
import type { Store } from "../../platform/store/store.ts";
import { parseJson } from "../../runtime/json.ts";
import { HISTORY_MS, type Span } from "./history.ts";

const spans = z.array(z.tuple([z.number(), z.number()])).catch([]);

/** Shorter gaps are not recorded: a change of leader takes a second or two, which does not matter to uptime. */
const MIN_GAP_MS = 5_000;
const MAX_GAPS = 2_000;

function parse(text = ""): Span[] {
  return spans.parse(parseJson(text));
}

/** The periods in which no operator was leader, so that nothing was checked. */
export function gapsIn(store: Store, key: string): Span[] {
  return parse(secretText(store.get(SECRETS, key), "gaps"));
}

/**
 * Records the time since the last leader as a gap. Gaps are stored once for all monitors, so a restart writes no
 * status.
 */
export function recordGap(leader: Leader, key: string): void {
  const now = Date.now();
  const { previousEnd = now } = leader.term;
  ensureSecret(leader, key, async (current) => {
    const gaps = parse(current?.gaps).filter(([, until]) => until > now - HISTORY_MS);
    const from = Math.max(previousEnd, gaps.at(-1)?.[1] ?? 0);
    if (now - from >= MIN_GAP_MS) gaps.push([from, now]);
    return { gaps: JSON.stringify(gaps.slice(-MAX_GAPS)) };
  });
}
