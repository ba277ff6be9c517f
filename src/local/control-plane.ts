import { generateKeyPairSync, randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Connection, KubeClient } from "../platform/kube/client.ts";
import { pause } from "../runtime/backoff.ts";
import { describeError } from "../runtime/errors.ts";
import { compactEtcd } from "./compaction.ts";
import { type Network, PORTS } from "./network.ts";
import { lastLines, type Process, type Processes, readLog } from "./processes.ts";
import { type Packages, program } from "./programs.ts";
import { waitUntilClear } from "./wait.ts";

export interface Machine {
  dir: string;
  network: Network;
  processes: Processes;
  packages: Packages;
  /** Aborts when the cluster stops. */
  signal: AbortSignal;
}

function flags(values: Record<string, string | number | boolean>): string[] {
  return Object.entries(values).map(([name, value]) => `--${name}=${value}`);
}

/** A real etcd and kube-apiserver. */
export class ControlPlane {
  readonly kubeconfig: string;
  /** The API server signs these itself on its first start. The certificate file includes its CA. */
  readonly tlsFiles: { cert: string; key: string };
  readonly #machine: Machine;
  readonly #env: NodeJS.ProcessEnv | undefined;
  readonly #server: string;
  readonly #token = randomBytes(24).toString("hex");
  #etcd?: Process;
  #apiServer?: Process;

  constructor(machine: Machine, env?: NodeJS.ProcessEnv) {
    this.#env = env;
    this.#machine = machine;
    this.#server = `https://${machine.network.node}:${PORTS.apiServer}`;
    this.kubeconfig = this.#path("kubeconfig");
    this.tlsFiles = { cert: this.#path("pki/apiserver.crt"), key: this.#path("pki/apiserver.key") };
  }

  get connection(): Connection {
    return { server: this.#server, ca: readFileSync(this.tlsFiles.cert, "utf8"), token: () => this.#token };
  }

  get pids(): { etcd: number; apiServer: number } {
    return { etcd: this.#etcd?.pid ?? Number.NaN, apiServer: this.#apiServer?.pid ?? Number.NaN };
  }

  async start(): Promise<void> {
    this.#writeCredentials();
    await this.#startEtcd();
    await this.startApiServer();
  }

  /** Kills etcd, starts it again after `downMs`, and waits until the API server has found it. */
  async crashEtcd(downMs: number): Promise<void> {
    const { signal } = this.#machine;
    await this.#etcd?.stop();
    await pause(downMs, signal);
    await this.#startEtcd();
    await waitUntilClear(() => this.#whyNotReady(), { signal });
  }

  /**
   * Drops etcd's history, so that open watches end in a 410. The API server serves watches from a cache, which it gives
   * up only when its own watch of etcd cannot resume. So it is paused during the compaction and a restart of etcd.
   */
  async compact(): Promise<void> {
    const { network, signal } = this.#machine;
    const { apiServer } = this.pids;
    process.kill(apiServer, "SIGSTOP");
    try {
      await compactEtcd({ address: network.node, port: PORTS.etcd });
      await this.#etcd?.stop();
      await this.#startEtcd();
    } finally {
      process.kill(apiServer, "SIGCONT");
    }
    await waitUntilClear(() => this.#whyNotReady(), { signal });
  }

  async #startEtcd(): Promise<void> {
    const { node } = this.#machine.network;
    const peer = `http://${node}:${PORTS.etcdPeer}`;
    this.#etcd = await this.#launch("etcd", {
      "data-dir": this.#path("etcd"),
      "listen-client-urls": `http://${node}:${PORTS.etcd}`,
      "advertise-client-urls": `http://${node}:${PORTS.etcd}`,
      "listen-peer-urls": peer,
      "initial-advertise-peer-urls": peer,
      "initial-cluster": `default=${peer}`,
      "unsafe-no-fsync": true,
      logger: "zap",
      "log-level": "warn",
    });
  }

  async startApiServer(): Promise<void> {
    if (this.#apiServer?.isRunning()) return;
    const { network, signal } = this.#machine;
    this.#apiServer = await this.#launch("kube-apiserver", {
      "etcd-servers": `http://${network.node}:${PORTS.etcd}`,
      "bind-address": network.node,
      "advertise-address": network.node,
      "secure-port": PORTS.apiServer,
      "cert-dir": this.#path("pki"),
      "token-auth-file": this.#path("tokens.csv"),
      "authorization-mode": "RBAC",
      "service-account-issuer": "https://kubernetes.default.svc",
      "service-account-key-file": this.#path("service-accounts.key"),
      "service-account-signing-key-file": this.#path("service-accounts.key"),
      "service-cluster-ip-range": network.serviceRange,
      "kubelet-preferred-address-types": "InternalIP",
      // OpenShift enables this plugin, under which only a user who may delete an object may change its owners.
      "enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
      // No controller here would lift the taint that this puts on a new node.
      "disable-admission-plugins": "TaintNodesByCondition",
      // Endpoints may not hold loopback addresses.
      "endpoint-reconciler-type": "none",
      // Benchmarks should measure Charon, not the API server's queues.
      "enable-priority-and-fairness": false,
      "max-requests-inflight": 0,
      "max-mutating-requests-inflight": 0,
    });
    await waitUntilClear(() => this.#whyNotReady(), { signal });
  }

  /** Kills the API server as a crash would, which cuts open watches. */
  async stopApiServer(): Promise<void> {
    await this.#apiServer?.stop();
  }

  async #launch(name: "etcd" | "kube-apiserver", values: Parameters<typeof flags>[0]): Promise<Process> {
    return this.#machine.processes.start([await program(name, this.#machine.packages), ...flags(values)], {
      log: this.#log(name),
      env: this.#env,
    });
  }

  async #whyNotReady(): Promise<string | undefined> {
    for (const [name, child] of Object.entries({ etcd: this.#etcd, "kube-apiserver": this.#apiServer })) {
      if (!child?.isRunning()) throw new Error(`${name} exited:\n${lastLines(readLog(this.#log(name)))}`);
    }
    if (!existsSync(this.tlsFiles.key)) return "kube-apiserver has not made its certificate";
    const client = new KubeClient(this.connection);
    try {
      await client.request("GET", "/readyz");
      return undefined;
    } catch (error) {
      // Success is the plain text "ok", which the client fails to parse as JSON.
      return error instanceof SyntaxError ? undefined : `kube-apiserver is not ready: ${describeError(error)}`;
    } finally {
      await client.close();
    }
  }

  #writeCredentials(): void {
    const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const name = "charon-local";
    const files = {
      "service-accounts.key": privateKey.export({ type: "sec1", format: "pem" }),
      "tokens.csv": `${this.#token},admin,admin,system:masters\n`,
      kubeconfig: JSON.stringify({
        apiVersion: "v1",
        kind: "Config",
        clusters: [{ name, cluster: { server: this.#server, "certificate-authority": this.tlsFiles.cert } }],
        users: [{ name, user: { token: this.#token } }],
        contexts: [{ name, context: { cluster: name, user: name } }],
        "current-context": name,
      }),
    };
    for (const [file, content] of Object.entries(files)) writeFileSync(this.#path(file), content, { mode: 0o600 });
  }

  #log(name: string): string {
    return this.#path(`logs/${name}.log`);
  }

  #path(file: string): string {
    return join(this.#machine.dir, file);
  }
}
