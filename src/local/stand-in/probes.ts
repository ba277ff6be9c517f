import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { connect } from "node:net";
import type { V1Probe } from "@kubernetes/client-node";
import { pause } from "../../runtime/backoff.ts";
import { containerPort } from "./resources.ts";
import type { Sandbox } from "./runtime.ts";

/** A pod that is not ready is probed this often, whatever its probe's period, so that start-up is quick. */
const EAGER_MS = 100;

async function passes({ pod, address: host }: Sandbox, probe: V1Probe): Promise<boolean> {
  const target = probe.httpGet ?? probe.tcpSocket;
  if (!target) return true;
  const port = containerPort(pod, target.port) ?? 0;
  const signal = AbortSignal.timeout((probe.timeoutSeconds ?? 1) * 1000);
  const attempt = probe.httpGet ? get({ host, port, path: probe.httpGet.path, agent: false }) : connect({ host, port });
  attempt.on("error", () => undefined);
  try {
    const [response] = (await once(attempt, probe.httpGet ? "response" : "connect", { signal })) as IncomingMessage[];
    return (response?.statusCode ?? 200) < 400;
  } catch {
    return false;
  } finally {
    attempt.destroy();
  }
}

/** Returns once a probe has failed as often in a row as it may, or the signal aborts. */
export async function untilFailing(sandbox: Sandbox, probe: V1Probe, signal: AbortSignal): Promise<void> {
  for (let failures = 0; failures < (probe.failureThreshold ?? 3); ) {
    await pause((probe.periodSeconds ?? 10) * 1000, signal);
    if (signal.aborted) return;
    failures = (await passes(sandbox, probe)) ? 0 : failures + 1;
  }
}

export async function followReadiness(
  sandbox: Sandbox,
  signal: AbortSignal,
  report: (ready: boolean) => void,
): Promise<void> {
  const probe = sandbox.container.readinessProbe ?? {};
  while (!signal.aborted) {
    if ((await passes(sandbox, probe)) && !signal.aborted) {
      report(true);
      await untilFailing(sandbox, probe, signal);
      if (!signal.aborted) report(false);
    }
    await pause(EAGER_MS, signal);
  }
}
