import { setMaxListeners } from "node:events";
import { appendFileSync, mkdirSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { NAMESPACES, SECRETS } from "../platform/kube/builtin.ts";
import { type Connection, KubeClient } from "../platform/kube/client.ts";
import { type Installation, installChart, podsOf } from "./chart.ts";
import { ControlPlane, type Machine } from "./control-plane.ts";
import { ControllerManager } from "./controller-manager.ts";
import { claimNetwork, type Endpoint, type Network, PORTS } from "./network.ts";
import { type Pebble, type PebbleOptions, startPebble } from "./pebble.ts";
import { createPodNetwork } from "./pod-network/bridge.ts";
import { IsolatedRuntime } from "./pod-network/isolated-runtime.ts";
import { Processes, readLog } from "./processes.ts";
import { type Packages, program } from "./programs.ts";
import { localValues, RELEASE } from "./release.ts";
import { type Output, run } from "./run.ts";
import type { Zones } from "./stand-in/dns.ts";
import type { Workers } from "./stand-in/kubelet.ts";
import { LoopbackRuntime } from "./stand-in/loopback-runtime.ts";
import { podLogPath } from "./stand-in/pod-worker.ts";
import type { DataObject } from "./stand-in/resources.ts";
import { startStandIn } from "./stand-in/start.ts";
import { dataOf } from "./stand-in/volumes.ts";
import { startTestDns } from "./test-dns.ts";
import { waitUntilClear } from "./wait.ts";

export interface ClusterOptions {
  /**
   * Chart values that override the local ones, also in later upgrades. A function gets the cluster, so it can define
   * more issuers that use Pebble.
   */
  values?: object | ((cluster: LocalCluster) => object | Promise<object>);
  pebble?: PebbleOptions;
  /** More arguments for each `helm upgrade`, such as `--set`. */
  helmArgs?: string[];
  /** Whether to install the chart. Default: true. */
  install?: boolean;
  /** Gives each pod a network namespace and a read-only image. The process must be in a closed network. */
  podNetwork?: boolean;
  /** On the pod network: by image tag, other checkouts to build the image from. */
  checkouts?: Record<string, string>;
  /** Programs to take from conda-forge. Default: all are built from source. */
  packages?: Packages;
  /** Whether the garbage collector runs. It watches every object, which would distort a benchmark. Default: true. */
  collectsGarbage?: boolean;
  /** An empty folder for state and logs, which is kept. Default: a temporary one, which is removed. */
  dir?: string;
  /**
   * Sets the cluster up for a person rather than a test: the proxy is on 127.0.0.1 too, and pods resolve outside names.
   */
  interactive?: boolean;
  /** The environment of etcd, the API server and the controller manager. Default: empty. */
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

interface Parts {
  machine: Machine;
  controlPlane: ControlPlane;
  controllers: ControllerManager;
  client: KubeClient;
  workers: Workers;
  pebble: Pebble;
  zones: Zones;
  options: ClusterOptions;
  stop: () => Promise<void>;
}

/** A real control plane, with a stand-in that runs pods as processes. */
export class LocalCluster {
  /** A client with cluster-admin rights. */
  readonly client: KubeClient;
  readonly connection: Connection;
  readonly kubeconfig: string;
  readonly dir: string;
  /** The HTTP and HTTPS endpoints of the proxy Service. */
  readonly http: Endpoint;
  readonly https: Endpoint;
  /** The pods' name server, and the HTTP API that sets records under `.test` and `.localhost`. */
  readonly dns: { server: string; management: string };
  /** The ACME server behind the issuer `pebble`. */
  readonly pebble: Pebble;
  readonly #parts: Parts;
  #values: object | undefined;

  constructor(parts: Parts) {
    const { node, proxyService, proxyPorts, dnsPort } = parts.machine.network;
    this.#parts = parts;
    this.client = parts.client;
    this.pebble = parts.pebble;
    this.connection = parts.controlPlane.connection;
    this.kubeconfig = parts.controlPlane.kubeconfig;
    this.dir = parts.machine.dir;
    this.http = { address: proxyService, port: proxyPorts.http };
    this.https = { address: proxyService, port: proxyPorts.https };
    this.dns = { server: `${node}:${dnsPort}`, management: `http://${node}:${PORTS.testDnsManagement}` };
  }

  get pids(): { etcd: number; apiServer: number; controllerManager: number } {
    return { ...this.#parts.controlPlane.pids, controllerManager: this.#parts.controllers.pid };
  }

  /** From now on, pods and Pebble get a zone's records from `server`. */
  delegate(zone: string, server: Endpoint): void {
    this.#parts.zones.set(zone.toLowerCase(), server);
  }

  /** The roots of the operator's internal CA and of Pebble, in that order, as PEM. */
  async ca(release: Installation["release"] = RELEASE): Promise<string> {
    const name = { namespace: release.namespace, name: `${release.name}-internal-ca` };
    let pem = "";
    await waitUntilClear(async () => {
      pem = String(dataOf(SECRETS, await this.client.get<DataObject>(SECRETS, name)).get("ca.crt") ?? "");
      return pem ? undefined : `the operator has not made the Secret ${name.name}`;
    });
    return pem + this.pebble.root;
  }

  async kubectl(args: string[], input?: string): Promise<Output> {
    const { packages, signal } = this.#parts.machine;
    return run(await program("kubectl", packages), args, { input, env: this.#toolEnv(), signal });
  }

  async helm(args: string[], signal: AbortSignal = this.#parts.machine.signal): Promise<Output> {
    return run(await program("helm", this.#parts.machine.packages), args, { env: this.#toolEnv(), signal });
  }

  /** Installs or upgrades the chart, and waits until only its new pods are left and all are ready. */
  async upgrade(values: object = {}, installation: Partial<Installation> = {}): Promise<void> {
    const { machine, options, client, workers } = this.#parts;
    this.#values ??= typeof options.values === "function" ? await options.values(this) : options.values;
    await installChart(
      { ...machine, client, workers, helm: (args, signal) => this.helm(args, signal) },
      {
        release: RELEASE,
        values: [this.localValues, this.#values ?? {}, values],
        args: options.helmArgs,
        ...installation,
      },
    );
  }

  /** The values that the chart needs to run in this cluster. */
  get localValues(): object {
    return localValues(this.#parts.machine.network, this.pebble, this.#parts.options.interactive ?? false);
  }

  /** A component's pods. Those that are being deleted are listed, as not ready, until they have gone. */
  pods(component: "operator" | "proxy", release: Installation["release"] = RELEASE): LocalPod[] {
    return podsOf(release, this.#parts.workers)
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

  async startApiServer(): Promise<void> {
    await this.#parts.controlPlane.startApiServer();
    await this.restartControllers();
  }

  /** Has the controller manager take note of new CRDs now, rather than within 30 seconds. */
  restartControllers(): Promise<void> {
    return this.#parts.controllers.restart();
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

async function networkFor({ podNetwork }: ClusterOptions): Promise<Network> {
  const claimed = await claimNetwork();
  if (!podNetwork) return claimed;
  return createPodNetwork(claimed).catch((error: unknown) => {
    claimed.release();
    throw error;
  });
}

/** Resolves when the chart is installed and its pods are ready. Any number of clusters can run side by side. */
export async function startCluster(options: ClusterOptions = {}): Promise<LocalCluster> {
  requireLinux();
  const { install = true, interactive = false, collectsGarbage = true, packages = {} } = options;
  const network = await networkFor(options);
  const dir = options.dir ?? mkdtempSync(join(tmpdir(), "charon-"));
  mkdirSync(join(dir, "logs"), { recursive: true });
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const processes = new Processes(options.dir ? undefined : dir);
  const machine = { dir, network, processes, packages, signal: stopping.signal };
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
    const runtime = network.isolatesPods ? new IsolatedRuntime(machine, options.checkouts) : new LoopbackRuntime();
    const controlPlane = new ControlPlane(machine, options.controlPlaneEnv);
    await Promise.all([controlPlane.start(), startTestDns(machine), install && runtime.prepare()]);
    const { connection, tlsFiles, kubeconfig } = controlPlane;
    const controllers = new ControllerManager(machine, { kubeconfig, collectsGarbage, env: options.controlPlaneEnv });
    await controllers.restart();
    client = new KubeClient(connection);
    const log = (line: string): void =>
      appendFileSync(join(dir, "logs", "stand-in.log"), `${new Date().toISOString()} ${line}\n`);
    const context = { ...machine, client, runtime, apiServerCa: String(connection.ca), log };
    const zones: Zones = new Map();
    const [workers, pebble] = await Promise.all([
      startStandIn(context, { tlsFiles, interactive, zones }),
      startPebble(machine, controlPlane, options.pebble),
    ]);
    const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
    await client.create(NAMESPACES, { metadata: { name: RELEASE.namespace, labels } });
    const cluster = new LocalCluster({
      machine,
      controlPlane,
      controllers,
      client,
      workers,
      pebble,
      zones,
      options,
      stop,
    });
    if (install) {
      await cluster.upgrade();
      await cluster.restartControllers();
    }
    return cluster;
  } catch (error) {
    await stop();
    throw error;
  }
}
