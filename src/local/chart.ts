import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { DEPLOYMENTS } from "../platform/kube/builtin.ts";
import type { KubeClient } from "../platform/kube/client.ts";
import { lastLines, readLog } from "./processes.ts";
import { projectPath } from "./project.ts";
import type { Output } from "./run.ts";
import type { Workers } from "./stand-in/kubelet.ts";
import { type PodWorker, podLogPath } from "./stand-in/pod-worker.ts";
import type { Deployment } from "./stand-in/resources.ts";
import { waitUntilClear } from "./wait.ts";

export interface Installation {
  release: { name: string; namespace: string };
  /** Layers of chart values, each overriding the one before. */
  values: object[];
  /** The chart's folder. Default: that of this checkout. */
  chart?: string;
  /** More arguments for `helm upgrade`. */
  args?: string[];
}

interface Cluster {
  dir: string;
  client: KubeClient;
  workers: Workers;
  signal: AbortSignal;
  helm: (args: string[], signal: AbortSignal) => Promise<Output>;
}

/** This many restarts during an install mean that the pod will not come up. */
const MAX_RESTARTS = 4;

export function podsOf({ name, namespace }: Installation["release"], workers: Workers): PodWorker[] {
  return [...workers.values()].filter(
    ({ pod: { metadata } }) =>
      metadata.namespace === namespace && metadata.labels?.["app.kubernetes.io/instance"] === name,
  );
}

function describeUnready(pods: PodWorker[], dir: string): string {
  return pods
    .filter(({ ready }) => !ready)
    .map(({ pod: { metadata }, waiting }) => {
      const log = readLog(podLogPath(dir, metadata.namespace ?? "", metadata.name));
      return `Pod ${metadata.name}: ${waiting?.message ?? "not ready"}\n${lastLines(log)}`.trim();
    })
    .join("\n");
}

/** Lists the Deployments that are still rolling out, since Helm may return while old pods still run. */
async function unfinishedRollout({ client, workers }: Cluster, release: Installation["release"]): Promise<string> {
  const labelSelector = `app.kubernetes.io/instance=${release.name}`;
  const deployments = await client.list<Deployment>(DEPLOYMENTS, { namespace: release.namespace, labelSelector });
  const podCount = (name: string): number =>
    podsOf(release, workers).filter(({ pod }) => pod.metadata.name.startsWith(`${name}-`)).length;
  return deployments
    .filter(({ metadata, spec, status }) =>
      [status?.updatedReplicas ?? 0, podCount(metadata.name)].some((count) => count !== spec.replicas),
    )
    .map(({ metadata }) => `Deployment ${metadata.name} is still rolling`)
    .join("\n");
}

/** Runs Helm, and waits until only the release's new pods are left and all are ready. A crash loop ends it early. */
export async function installChart(cluster: Cluster, installation: Installation): Promise<void> {
  const { dir, workers, signal, helm } = cluster;
  const { release, values, chart = projectPath("charts", "charon"), args = [] } = installation;
  const files = values.map((layer) => {
    const path = join(dir, `values-${randomUUID()}.json`);
    writeFileSync(path, JSON.stringify(layer));
    return `--values=${path}`;
  });
  const command = ["upgrade", "--install", "--wait", "--timeout=150s", `--namespace=${release.namespace}`];
  const pods = (): PodWorker[] => podsOf(release, workers);
  const cannotStart = new AbortController();
  const before = new Map(pods().map((worker) => [worker, worker.restarts]));
  const isFailing = (worker: PodWorker): boolean =>
    worker.restarts - (before.get(worker) ?? 0) >= MAX_RESTARTS || worker.waiting?.reason === "CannotRunLocally";
  const watch = setInterval(() => pods().some(isFailing) && cannotStart.abort(), 200);
  const { code, stderr } = await helm(
    [...command, release.name, chart, ...files, ...args],
    AbortSignal.any([signal, cannotStart.signal]),
  )
    .catch((error) => (cannotStart.signal.aborted ? { code: 1, stderr: "A pod cannot start." } : Promise.reject(error)))
    .finally(() => clearInterval(watch));
  if (code !== 0)
    throw new Error(`Installing the chart failed. ${stderr.trim()}\n${describeUnready(pods(), dir)}`.trim());
  await waitUntilClear(() => describeUnready(pods(), dir) || unfinishedRollout(cluster, release), { signal });
}
