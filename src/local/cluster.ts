import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { appendFileSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { NAMESPACES, SECRETS } from "../kube/builtin.ts";
import { type Connection, KubeClient } from "../kube/client.ts";
import { ControlPlane, type Machine } from "./control-plane.ts";
import { Image } from "./image.ts";
import { claimNetwork, type Endpoint, PORTS } from "./network.ts";
import { type Pebble, type PebbleOptions, startPebble } from "./pebble.ts";
import { lastLines, Processes, readLog } from "./processes.ts";
import { program } from "./programs.ts";
import { projectPath } from "./project.ts";
import { localValues, PROXY_PORTS, RELEASE } from "./release.ts";
import { type Output, run } from "./run.ts";
import type { Zones } from "./stand-in/dns.ts";
import type { Workers } from "./stand-in/kubelet.ts";
import { type PodWorker, podLogPath } from "./stand-in/pod-worker.ts";
import type { DataObject } from "./stand-in/resources.ts";
import { startStandIn } from "./stand-in/start.ts";
import { dataOf } from "./stand-in/volumes.ts";
import { startTestDns } from "./test-dns.ts";
import { waitUntilClear } from "./wait.ts";

export interface ClusterOptions {
  /** Chart values, over the local ones. They stay in force in later upgrades. A function can make more issuers of Pebble. */
  values?: object | ((cluster: LocalCluster) => object | Promise<object>);
  pebble?: PebbleOptions;
  /** More arguments for each `helm upgrade`, such as `--set`. */
  helmArgs?: string[];
  /** Whether to install the chart. Default: true. */
  install?: boolean;
  /** An empty folder for state and logs, which is kept. Default: a temporary one, which is removed. */
  dir?: string;
  /** For people rather than tests: the proxy is on 127.0.0.1 too, and pods can resolve outside names. */
  interactive?: boolean;
  /** The environment of etcd and the API server. Default: empty. */
  controlPlaneEnv?: NodeJS.ProcessEnv;
  /** Aborting stops the cluster, also while it starts. */
  signal?: AbortSignal;
}

export interface LocalPod {
  name: string;
  address: string;
  /** NaN while the container is not running: `process.kill` refuses that, where 0 would signal our own group. */
  pid: number;
  ready: boolean;
}

/** This many restarts during an install mean that the pod will not come up. */
const MAX_RESTARTS = 4;

interface Parts {
  machine: Machine;
  controlPlane: ControlPlane;
  client: KubeClient;
  workers: Workers;
  pebble: Pebble;
  zones: Zones;
  options: ClusterOptions;
  stop: () => Promise<void>;
}

/** A real control plane on loopback, with a stand-in that runs pods as processes. */
export class LocalCluster {
  /** With every right. */
  readonly client: KubeClient;
  readonly connection: Connection;
  readonly kubeconfig: string;
  readonly dir: string;
  /** The proxy Service. */
  readonly http: Endpoint;
  readonly https: Endpoint;
  /** The pods' name server, and the HTTP API that sets records under `.test` and `.localhost`. */
  readonly dns: { server: string; management: string };
  /** The ACME server behind the issuer `pebble`. */
  readonly pebble: Pebble;
  readonly #parts: Parts;
  #values: object | undefined;

  constructor(parts: Parts) {
    const { node, proxyService } = parts.machine.network;
    this.#parts = parts;
    this.client = parts.client;
    this.pebble = parts.pebble;
    this.connection = parts.controlPlane.connection;
    this.kubeconfig = parts.controlPlane.kubeconfig;
    this.dir = parts.machine.dir;
    this.http = { address: proxyService, port: PROXY_PORTS.http };
    this.https = { address: proxyService, port: PROXY_PORTS.https };
    this.dns = { server: `${node}:${PORTS.dns}`, management: `http://${node}:${PORTS.testDnsManagement}` };
  }

  get pids(): { etcd: number; apiServer: number } {
    return this.#parts.controlPlane.pids;
  }

  /** From now on, pods and Pebble get a zone's records from `server`. */
  delegate(zone: string, server: Endpoint): void {
    this.#parts.zones.set(zone.toLowerCase(), server);
  }

  /** The roots of the operator's internal CA and of Pebble, in that order, as PEM. */
  async ca(): Promise<string> {
    const name = { namespace: RELEASE.namespace, name: `${RELEASE.name}-internal-ca` };
    let pem = "";
    await waitUntilClear(async () => {
      pem = String(dataOf(SECRETS, await this.client.get<DataObject>(SECRETS, name)).get("ca.crt") ?? "");
      return pem ? undefined : `the operator has not made the Secret ${name.name}`;
    });
    return pem + this.pebble.root;
  }

  async kubectl(args: string[], input?: string): Promise<Output> {
    return run(await program("kubectl"), args, { input, env: this.#toolEnv(), signal: this.#parts.machine.signal });
  }

  async helm(args: string[], signal: AbortSignal = this.#parts.machine.signal): Promise<Output> {
    return run(await program("helm"), args, { env: this.#toolEnv(), signal });
  }

  /** Installs or upgrades the chart, and waits until only its new pods are left and all are ready. */
  async upgrade(values: object = {}): Promise<void> {
    const { machine, options } = this.#parts;
    this.#values ??= typeof options.values === "function" ? await options.values(this) : options.values;
    const local = localValues(machine.network, this.pebble, options.interactive ?? false);
    const files = [local, this.#values ?? {}, values].flatMap((layer) => {
      const path = join(this.dir, `values-${randomUUID()}.json`);
      writeFileSync(path, JSON.stringify(layer));
      return ["--values", path];
    });
    const release = [RELEASE.name, projectPath("charts", "charon"), "--namespace", RELEASE.namespace];
    const args = ["upgrade", "--install", "--wait", "--timeout=150s", ...release, ...files];
    const hopeless = new AbortController();
    const before = new Map(this.#chartPods().map((worker) => [worker, worker.restarts]));
    const isHopeless = (worker: PodWorker): boolean =>
      worker.restarts - (before.get(worker) ?? 0) >= MAX_RESTARTS || worker.waiting?.reason === "CannotRunLocally";
    const watch = setInterval(() => this.#chartPods().some(isHopeless) && hopeless.abort(), 200);
    const { code, stderr } = await this.helm(
      [...args, ...(options.helmArgs ?? [])],
      AbortSignal.any([machine.signal, hopeless.signal]),
    )
      .catch((error) => (hopeless.signal.aborted ? { code: 1, stderr: "A pod cannot start." } : Promise.reject(error)))
      .finally(() => clearInterval(watch));
    if (code !== 0) throw new Error(`Installing the chart failed. ${stderr.trim()}\n${this.#troubles()}`.trim());
    await waitUntilClear(() => this.#troubles(), { signal: machine.signal });
  }

  /** Those being deleted are listed, as not ready, until they have gone. */
  pods(component: "operator" | "proxy"): LocalPod[] {
    return this.#chartPods()
      .filter(({ pod }) => pod.metadata.labels?.["app.kubernetes.io/component"] === component)
      .map(({ pod, address, pid, ready }) => ({ name: pod.metadata.name, address, pid, ready }));
  }

  /** All that a pod has written, across restarts and after its deletion. */
  logs(podName: string, namespace: string = RELEASE.namespace): string {
    return readLog(podLogPath(this.dir, namespace, podName));
  }

  stopApiServer(): Promise<void> {
    return this.#parts.controlPlane.stopApiServer();
  }

  startApiServer(): Promise<void> {
    return this.#parts.controlPlane.startApiServer();
  }

  crashEtcd(downMs: number): Promise<void> {
    return this.#parts.controlPlane.crashEtcd(downMs);
  }

  compact(): Promise<void> {
    return this.#parts.controlPlane.compact();
  }

  stop(): Promise<void> {
    return this.#parts.stop();
  }

  #chartPods(): PodWorker[] {
    return [...this.#parts.workers.values()].filter(
      ({ pod: { metadata } }) =>
        metadata.namespace === RELEASE.namespace && metadata.labels?.["app.kubernetes.io/instance"] === RELEASE.name,
    );
  }

  #troubles(): string {
    return this.#chartPods()
      .filter(({ ready }) => !ready)
      .map(({ pod: { metadata }, waiting }) =>
        `Pod ${metadata.name}: ${waiting?.message ?? "not ready"}\n${lastLines(this.logs(metadata.name))}`.trim(),
      )
      .join("\n");
  }

  #toolEnv(): Record<string, string> {
    const cache = join(this.dir, "cache");
    return { KUBECONFIG: this.kubeconfig, KUBECACHEDIR: cache, HELM_CACHE_HOME: cache, NO_PROXY: "*" };
  }
}

export function requireLinux(): void {
  if (process.platform === "linux") return;
  throw new Error(
    "The local cluster runs on Linux and WSL only. Elsewhere, install the chart in kind: docs/install.md",
  );
}

/** Resolves when the chart is installed and its pods are ready. Any number of clusters can run side by side. */
export async function startCluster(options: ClusterOptions = {}): Promise<LocalCluster> {
  requireLinux();
  const { install = true, interactive = false } = options;
  const network = await claimNetwork();
  const dir = options.dir ?? mkdtempSync(join(tmpdir(), "charon-"));
  mkdirSync(join(dir, "logs"), { recursive: true });
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const processes = new Processes(options.dir ? undefined : dir);
  const machine = { dir, network, processes, signal: stopping.signal };
  let client: KubeClient | undefined;
  let stopped: Promise<void> | undefined;
  function stop(): Promise<void> {
    stopping.abort();
    stopped ??= Promise.all([client?.close(), processes.stop()]).then(network.release);
    return stopped;
  }
  options.signal?.addEventListener("abort", stop);

  try {
    options.signal?.throwIfAborted();
    const image = new Image();
    const controlPlane = new ControlPlane(machine, options.controlPlaneEnv);
    const commands = install ? Image.COMMANDS.map((name) => image.command(name)) : [];
    await Promise.all([controlPlane.start(), startTestDns(machine), ...commands]);
    const { connection, tlsFiles } = controlPlane;
    client = new KubeClient(connection);
    const log = (line: string): void =>
      appendFileSync(join(dir, "logs", "stand-in.log"), `${new Date().toISOString()} ${line}\n`);
    const context = { ...machine, client, image, apiServerCa: String(connection.ca), log };
    const zones: Zones = new Map();
    const [workers, pebble] = await Promise.all([
      startStandIn(context, { tlsFiles, interactive, zones }),
      startPebble(machine, controlPlane, options.pebble),
    ]);
    const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
    await client.create(NAMESPACES, { metadata: { name: RELEASE.namespace, labels } });
    const cluster = new LocalCluster({ machine, controlPlane, client, workers, pebble, zones, options, stop });
    if (install) await cluster.upgrade();
    return cluster;
  } catch (error) {
    await stop();
    throw error;
  }
}
