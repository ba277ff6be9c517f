import { randomUUID } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { pino } from "pino";
import { collectDefaultMetrics, Registry } from "prom-client";
import type { OperatorConfig } from "../api/settings/operator.ts";
import { Cache } from "../platform/kube/cache.ts";
import { KubeClient } from "../platform/kube/client.ts";
import { inClusterConnection } from "../platform/kube/connection.ts";
import { Election, type Term } from "../platform/kube/election.ts";
import { Events } from "../platform/kube/events.ts";
import { SpareCopies } from "../platform/kube/spare-copies.ts";
import { StatusWriter } from "../platform/kube/status-writer.ts";
import { Takeover } from "../platform/kube/takeover.ts";
import { pause } from "../runtime/backoff.ts";
import { gauge } from "../runtime/gauge.ts";
import { serveHealth } from "../runtime/health-server.ts";
import { installOf } from "./install.ts";
import { wire } from "./wiring.ts";

/** The Secrets that a leader maintains with `ensureSecret`. */
const OWN_SECRETS = ["control", "internal-ca", "acme-accounts", "signing-keys", "uptime", "inherited-shares"];

/** Runs until SIGTERM. Every replica keeps a full cache, so whichever wins the Lease has little to catch up on. */
export async function runOperator(config: OperatorConfig): Promise<void> {
  const client = new KubeClient(inClusterConnection(process.env));
  const { POD_NAME: pod, POD_NAMESPACE: namespace, POD_IP: address } = process.env;
  if (!pod || !namespace) throw new Error("POD_NAME and POD_NAMESPACE must be set, as the chart does");
  const log = pino({
    level: config.logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const metrics = new Registry();
  // The default samples the event loop a hundred times a second, which is most of an idle operator's CPU.
  collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 1_000 });
  const bindAddress = process.env.CHARON_BIND_ADDRESS || undefined;
  const stopping = new AbortController();
  const stopped = once(stopping.signal, "abort");
  // The cache goes on until the process ends, since a leader finishes its writes after SIGTERM.
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  for (const name of ["SIGTERM", "SIGINT"]) process.once(name, () => stopping.abort());

  const namespaces = config.watchNamespaces.length > 0 ? config.watchNamespaces : undefined;
  const missingReferenceMs = config.missingReferenceSeconds * 1_000;
  const cache = new Cache({
    client,
    namespace,
    namespaces,
    policyNamespaces: config.security.policyNamespaces,
    forbiddenWaitMs: missingReferenceMs,
    clusterRole: config.clusterRole,
    log,
    metrics,
    signal,
  });
  const takeover = new Takeover({ cache, giveUpAfterMs: config.leaseSeconds * 1_000 });
  const events = new Events(client, log);
  const lead = (term: Term): void => {
    void takeover.untilCurrent().then(() => {
      if (!term.isCurrent()) return;
      const statuses = new StatusWriter({ client, cache, events, term, log, missingReferenceMs });
      startLeader({ client, cache, statuses, events, term, spares, log, metrics });
    });
  };
  const election = new Election({
    client,
    lease: { namespace, name: config.name },
    identity: `${pod}_${randomUUID()}`,
    leaseSeconds: config.leaseSeconds,
    address,
    succession: takeover,
    lead(term, predecessor): void {
      takeover.begin(predecessor);
      cache.territory.divide(term, lead);
    },
    log,
  });
  const leaderAddress = (): string | undefined => election.leaderAddress;
  const install = installOf({ config, namespace, client, cache, log, metrics, signal, bindAddress, leaderAddress });
  const keys = OWN_SECRETS.map(install.own);
  const spares = new SpareCopies({ client, store: cache.store, keys, log, signal });
  const { startPlanning, startLeader } = await wire(install);
  gauge(metrics, { name: "charon_leader", help: "1 on the leader.", read: () => [[{}, Number(election.leading)]] });

  let synced = false;
  await serveHealth({ host: bindAddress, port: 9090, metrics, isReady: () => synced });
  await Promise.race([cache.sync(), stopped]);
  if (stopping.signal.aborted) return;
  await startPlanning();
  synced = true;
  log.info("the cache has synced");
  await election.run(stopping.signal);
  // Proxies go on asking this pod about sign-ins until its Service has dropped it.
  await Promise.all([
    pause(config.shutdownDelaySeconds * 1_000),
    Promise.race([install.auditLog.flush(), pause(2_000)]),
  ]);
}
