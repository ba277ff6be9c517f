import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { type BreakGlass, breakGlassIn } from "../api/break-glass.ts";
import { SECRETS, type Secret } from "../api/core.ts";
import { nameOf, referenceKey } from "../api/object.ts";
import type { RoutingSettings } from "../api/settings/routing.ts";
import { routingSettingsOf } from "../api/settings/routing.ts";
import { unconfirmedHosts } from "../dataplane/plan/break-glass-progress.ts";
import { describeBreakGlass, ENDED_EARLY, endBreakGlass, startBreakGlass } from "../features/security/break-glass.ts";
import type { KubeClient } from "../platform/kube/client.ts";
import { viewOf } from "../platform/store/view.ts";
import { describeError } from "../runtime/errors.ts";
import type { Cluster, Report } from "./cluster.ts";
import { routingSnapshot } from "./snapshot.ts";

export interface BreakGlassFlags {
  for?: number;
  host?: string[];
  reason?: string;
  end?: boolean;
  status?: boolean;
  timeout: number;
}

const POLL_MS = 500;
const MAX_SHOWN = 10;

const review = z.object({ status: z.object({ userInfo: z.object({ username: z.string() }) }) });

/** The command talks only to the API server, so it works even when Charon's own gates lock everyone out. */
export async function breakGlass(cluster: Cluster, flags: BreakGlassFlags): Promise<Report> {
  const { client, namespace } = cluster;
  const install = await cluster.install();
  const routing = routingSettingsOf(install.config, install.namespace);
  const key = routing.security.breakGlassSecret;
  const { reason = "" } = flags;
  let latest = breakGlassIn(await client.get<Secret>(SECRETS, nameOf(key)));
  if (flags.for) {
    const hosts = [...new Set(flags.host?.map((host) => referenceKey({ namespace, name: "" }, host)))];
    latest = await startBreakGlass(client, key, { forMs: flags.for, hosts, reason, actor: await whoAmI(client) });
  } else if (flags.end && latest && latest.until !== ENDED_EARLY) {
    latest = await endBreakGlass(client, key, { hosts: latest.hosts, reason, actor: await whoAmI(client) });
  }
  const unconfirmed = latest ? await awaitProxies(client, routing, flags.status ? 0 : flags.timeout) : [];
  return reportOn(latest, unconfirmed);
}

/**
 * The caller's Kubernetes user name. If the API server does not give it, a placeholder is used, so that a break-glass
 * still works.
 */
export async function whoAmI(client: KubeClient): Promise<string> {
  const body = { apiVersion: "authentication.k8s.io/v1", kind: "SelfSubjectReview" };
  const answer = await client
    .request("POST", `/apis/${body.apiVersion}/selfsubjectreviews`, { body })
    .catch(() => undefined);
  return review.safeParse(answer).data?.status.userInfo.username ?? "an unknown user of the command line";
}

/**
 * Waits for the proxies, and returns the hosts that are still unconfirmed. It does not throw, since an error would hide
 * that the break-glass has been written.
 */
async function awaitProxies(client: KubeClient, routing: RoutingSettings, timeoutMs: number): Promise<string[]> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const unconfirmed = await routingSnapshot(client, routing).then(
      (store) => unconfirmedHosts(viewOf(store, Date.now), routing),
      (error: unknown) => [`cannot read the hosts: ${describeError(error)}`],
    );
    if (unconfirmed.length === 0 || Date.now() >= deadline) return unconfirmed;
    await sleep(POLL_MS);
  }
}

function reportOn(latest: BreakGlass | undefined, unconfirmed: string[]): Report {
  const now = Date.now();
  const active = latest !== undefined && Date.parse(latest.until) > now;
  const ok = unconfirmed.length === 0;
  const hidden = unconfirmed.length - MAX_SHOWN;
  const unconfirmedLines = [
    "It is recorded, but the proxies are not known to have it:",
    ...unconfirmed.slice(0, MAX_SHOWN).map((line) => `  ${line}`),
    ...(hidden > 0 ? [`  and ${hidden} more`] : []),
  ];
  const lines = [
    ...(!active && ok ? ["No break-glass is in force."] : []),
    ...(latest ? [describeBreakGlass(latest, now)] : []),
    ...(ok ? (active ? ["Every ready proxy has it."] : []) : unconfirmedLines),
  ];
  return { ok, lines, data: { active, ...(active && latest), unconfirmed } };
}
