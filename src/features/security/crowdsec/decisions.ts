import { z } from "zod";
import { parsePrefix } from "../../../api/address.ts";
import { goDurationMs } from "../../../api/units.ts";
import { type Http, jsonOf } from "../../../platform/net/http.ts";
import { Misconfigured } from "../../../platform/net/remote.ts";

/**
 * One response of CrowdSec's Local API. For each address it lists only the longest ban, and lists it as lifted only
 * when no ban is left.
 */
export interface Decisions {
  banned: [value: string, remainingMs: number][];
  lifted: string[];
  unreadable: number;
}

const entries = z.array(z.unknown()).nullable();
const stream = z.object({ new: entries, deleted: entries });
const decision = z.object({ type: z.string(), scope: z.string(), value: z.string(), duration: z.string().default("") });

/** A decision's value as a CIDR. The proxy sees an IPv4-mapped client as IPv4. */
export function prefixOf(value: string): string | undefined {
  return parsePrefix(value.replace(/^::ffff:(?=[\d.]+$)/i, ""));
}

/** Charon has no captcha or throttle to offer, so decisions of those types are left to other bouncers. */
function isBan({ type, scope }: z.output<typeof decision>): boolean {
  return type.toLowerCase() === "ban" && /^(ip|range)$/i.test(scope);
}

export function readDecisions(json: unknown): Decisions {
  const { data } = stream.safeParse(json);
  if (!data) throw new Error("the answer is no decision stream");
  const read: Decisions = { banned: [], lifted: [], unreadable: 0 };
  for (const entry of data.new ?? []) {
    const one = decision.safeParse(entry).data;
    if (one && !isBan(one)) continue;
    const remaining = one && prefixOf(one.value) ? goDurationMs(one.duration) : undefined;
    if (one && remaining !== undefined) read.banned.push([one.value, remaining]);
    else read.unreadable++;
  }
  for (const entry of data.deleted ?? []) {
    const one = decision.safeParse(entry).data;
    if (one && isBan(one)) read.lifted.push(one.value);
  }
  return read;
}

interface Pull {
  url: string;
  apiKey: string;
  /** Whether to ask for all decisions in force, rather than for what changed since this API key last asked. */
  isFull: boolean;
  signal: AbortSignal;
}

export async function pullDecisions(http: Http, { url, apiKey, isFull, signal }: Pull): Promise<Decisions> {
  const response = await http({
    url: `${url.replace(/\/+$/, "")}/v1/decisions/stream?startup=${isFull}&scopes=ip,range`,
    // CrowdSec lists a bouncer by the two halves of its User-Agent, and warns of any other form.
    headers: { "x-api-key": apiKey, "user-agent": "charon/v1" },
    signal,
  });
  if (response.status === 401 || response.status === 403) throw new Misconfigured("the key is refused");
  if (response.status !== 200) throw new Error(`it answered ${response.status}`);
  return readDecisions(jsonOf(response));
}
