import { join } from "node:path";
import type { Machine } from "./control-plane.ts";
import type { Process } from "./processes.ts";
import { program } from "./programs.ts";

const CONTROLLERS = [
  "deployment",
  "replicaset",
  "daemonset",
  "namespace",
  "serviceaccount",
  "root-ca-certificate-publisher",
  "disruption",
  "clusterrole-aggregation",
  "validatingadmissionpolicy-status",
];

interface Options {
  kubeconfig: string;
  collectsGarbage: boolean;
  env?: NodeJS.ProcessEnv;
}

/** The real kube-controller-manager, with the controllers that need no kubelet and no cloud. */
export class ControllerManager {
  readonly #machine: Machine;
  readonly #options: Options;
  #process?: Process;

  constructor(machine: Machine, options: Options) {
    this.#machine = machine;
    this.#options = options;
  }

  get pid(): number {
    return this.#process?.pid ?? Number.NaN;
  }

  /**
   * Starts the controller manager, replacing a running one. Without a restart it takes up to 30 seconds to learn of a
   * new CRD, and as long to reconnect to an API server that was down.
   */
  async restart(): Promise<void> {
    const { dir, network, processes, packages } = this.#machine;
    const { kubeconfig, collectsGarbage, env } = this.#options;
    const controllers = [...CONTROLLERS];
    if (collectsGarbage) controllers.push("garbage-collector");
    if (network.isolatesPods) controllers.push("endpointslice");
    const argv = [
      await program("kube-controller-manager", packages),
      `--kubeconfig=${kubeconfig}`,
      `--controllers=${controllers.map((name) => `${name}-controller`).join()}`,
      "--secure-port=0",
      "--leader-elect=false",
      "--kube-api-qps=200",
      "--kube-api-burst=400",
    ];
    await this.#process?.stop();
    this.#process = processes.start(argv, { log: join(dir, "logs", "kube-controller-manager.log"), env });
  }
}
