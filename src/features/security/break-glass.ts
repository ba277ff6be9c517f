import { randomUUID } from "node:crypto";
import type { BreakGlass } from "../../api/break-glass.ts";
import { SECRETS, secretData } from "../../api/core.ts";
import { MANAGED } from "../../api/kind.ts";
import { nameOf } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { DAY } from "../../api/units.ts";
import { hasStatus, type KubeClient } from "../../platform/kube/client.ts";

export interface BreakGlassRequest extends Pick<BreakGlass, "hosts" | "actor" | "reason"> {
  forMs: number;
}

export class BadBreakGlass extends Error {}

/**
 * The `until` of a break-glass that was ended early. The current time would not do: if the caller's clock ran ahead,
 * the hosts would stay open for the difference.
 */
export const ENDED_EARLY = new Date(0).toISOString();

/** Starts a break-glass, which lifts every gate except sign-in. It replaces any earlier break-glass. */
export async function startBreakGlass(
  client: KubeClient,
  secretKey: string,
  { forMs, ...request }: BreakGlassRequest,
): Promise<BreakGlass> {
  if (forMs > DAY) throw new BadBreakGlass("a break-glass lasts 24h at most");
  for (const host of request.hosts) {
    if (!/^[-a-z0-9]+\/[-a-z0-9.]+$/.test(host)) throw new BadBreakGlass(`write the host "${host}" as namespace/name`);
    if (!(await client.get(PROXY_HOSTS, nameOf(host)))) throw new BadBreakGlass(`there is no ProxyHost ${host}`);
  }
  return writeBreakGlass(client, secretKey, { ...request, until: new Date(Date.now() + forMs).toISOString() });
}

export function endBreakGlass(
  client: KubeClient,
  secretKey: string,
  by: Pick<BreakGlass, "hosts" | "actor" | "reason">,
): Promise<BreakGlass> {
  return writeBreakGlass(client, secretKey, { ...by, until: ENDED_EARLY });
}

async function writeBreakGlass(
  client: KubeClient,
  secretKey: string,
  fields: Omit<BreakGlass, "id">,
): Promise<BreakGlass> {
  const breakGlass = { ...fields, id: randomUUID() };
  const secret = {
    metadata: { ...nameOf(secretKey), labels: MANAGED },
    data: secretData({ suspension: JSON.stringify(breakGlass) }),
  };
  await client.replace(SECRETS, secret).catch((error: unknown) => {
    if (!hasStatus(error, 404)) throw error;
    return client.create(SECRETS, secret).catch((failure: unknown) => {
      if (!hasStatus(failure, 409)) throw failure;
      return client.replace(SECRETS, secret);
    });
  });
  return breakGlass;
}

export function describeBreakGlass({ until, hosts, actor, reason }: BreakGlass, now: number): string {
  const where = hosts.join(", ") || "all hosts";
  const by = `by ${actor}${reason && `: ${reason}`}`;
  if (until === ENDED_EARLY) return `The break-glass for ${where} was ended ${by}`;
  if (Date.parse(until) <= now) return `The break-glass for ${where} ran out at ${until}; it was made ${by}`;
  return `Access lists, rate limits, the WAF and CrowdSec are suspended for ${where} until ${until}, ${by}`;
}
