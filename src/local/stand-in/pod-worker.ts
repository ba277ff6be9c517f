import { mkdirSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { keyOf } from "../../api/object.ts";
import { PODS } from "../../platform/kube/builtin.ts";
import { hasStatus } from "../../platform/kube/client.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Process } from "../processes.ts";
import { prepareLaunch, whyUnsupported } from "./container.ts";
import { type Context, persist, reconciler } from "./context.ts";
import { followReadiness, untilFailing } from "./probes.ts";
import { conditionStatus, type Pod } from "./resources.ts";
import type { Container, Sandbox } from "./runtime.ts";
import { mountVolumes } from "./volumes.ts";

const RESTART = { baseMs: 200, maxMs: 10_000 };
/** A container that ran this long starts its back-off afresh. */
const STABLE_MS = 10_000;

export function podLogPath(dir: string, namespace: string, name: string): string {
  return join(dir, "logs", `${namespace}_${name}.log`);
}

/** Runs one pod's container as a process, again whenever it ends, and reports its status. */
export class PodWorker {
  pod: Pod;
  readonly address: string;
  /** Why the container is not running, while it is not. */
  waiting: { reason: string; message?: string } | undefined = { reason: "ContainerCreating" };
  restarts = 0;
  readonly #context: Context;
  readonly #sandbox: Sandbox;
  readonly #stopping = new AbortController();
  readonly #createdAt = new Date().toISOString();
  readonly #publish: () => void;
  #process?: Process;
  #passing = false;
  #startedAt?: string;
  #lastExit?: object;

  constructor(context: Context, pod: Pod) {
    const { name, namespace } = pod.metadata;
    this.#context = context;
    this.pod = pod;
    this.address = context.network.nextPodAddress();
    const root = join(context.dir, "pods", `${namespace}_${name}_${this.address}`);
    this.#sandbox = { pod, container: pod.spec.containers[0] ?? { name }, address: this.address, root };
    const enqueue = reconciler(context, () => this.#writeStatus());
    this.#publish = () => enqueue(keyOf(pod.metadata));
  }

  get pid(): number {
    return this.#process?.pid ?? Number.NaN;
  }

  /** A pod that is being deleted gets no new connections, though it may still pass its probe. */
  get ready(): boolean {
    return this.#passing && !this.#stopping.signal.aborted;
  }

  async run(): Promise<void> {
    const unsupported = whyUnsupported(this.#sandbox, this.#context.runtime);
    if (unsupported) return this.#wait("CannotRunLocally", unsupported);
    const signal = AbortSignal.any([this.#context.signal, this.#stopping.signal]);
    mkdirSync(this.#sandbox.root, { recursive: true });
    const runtimeContainer = await this.#context.runtime.open(this.#sandbox);
    await this.#runIn(runtimeContainer, signal).finally(() => runtimeContainer.close());
  }

  async #runIn(runtimeContainer: Container, signal: AbortSignal): Promise<void> {
    const missingVolume = mountVolumes({ ...this.#context, signal }, this.pod, this.#sandbox.root);
    for (let missing = missingVolume(); missing && !signal.aborted; missing = missingVolume()) {
      this.#wait("ContainerCreating", missing);
      await pause(50, signal);
    }
    for (let failures = 0; !signal.aborted; ) {
      const started = Date.now();
      await this.#runOnce(runtimeContainer, signal).catch((error) =>
        this.#wait("CreateContainerError", describeError(error)),
      );
      failures = Date.now() - started > STABLE_MS ? 1 : failures + 1;
      await pause(backoffMs(failures, RESTART), signal);
    }
  }

  /** Ends the process within the grace period, then lets the Pod object go. */
  async terminate(graceSeconds: number): Promise<void> {
    if (this.#stopping.signal.aborted && graceSeconds > 0) return;
    this.#stopping.abort();
    await this.#process?.stop(graceSeconds * 1000);
    const { metadata } = this.pod;
    const options = { gracePeriodSeconds: 0, preconditions: { uid: metadata.uid } };
    await persist(this.#context, keyOf(metadata), () =>
      this.#context.client.delete(PODS, metadata, options).catch(ignoreReplacedPod),
    );
  }

  async #runOnce(runtimeContainer: Container, signal: AbortSignal): Promise<void> {
    const { argv, env } = await prepareLaunch(this.#context, this.#sandbox, runtimeContainer);
    if (signal.aborted) return;
    const { name, namespace = "" } = this.pod.metadata;
    const log = podLogPath(this.#context.dir, namespace, name);
    const child = this.#context.processes.start(argv, { env, log, cwd: this.#sandbox.root });
    if (this.#startedAt) this.restarts++;
    this.#process = child;
    this.#startedAt = new Date().toISOString();
    this.waiting = undefined;
    this.#publish();

    const ended = new AbortController();
    this.#probe(child, AbortSignal.any([signal, ended.signal]));
    const exit = await child.exited;
    ended.abort();
    const exitCode = typeof exit === "number" ? exit : 128 + constants.signals[exit];
    this.#lastExit = { exitCode, startedAt: this.#startedAt, finishedAt: new Date().toISOString() };
    this.#process = undefined;
    this.#passing = false;
    if (!signal.aborted) this.#wait("CrashLoopBackOff", `The container ended with code ${exitCode}`);
  }

  #probe(child: Process, signal: AbortSignal): void {
    void followReadiness(this.#sandbox, signal, (passing) => {
      this.#passing = passing;
      this.#publish();
    });
    const liveness = this.#sandbox.container.livenessProbe;
    if (!liveness) return;
    void pause((liveness.initialDelaySeconds ?? 0) * 1000, signal)
      .then(() => untilFailing(this.#sandbox, liveness, signal))
      .then(() => (signal.aborted ? undefined : child.stop()));
  }

  #wait(reason: string, message: string): void {
    if (this.waiting?.reason === reason && this.waiting.message === message) return;
    this.waiting = { reason, message };
    this.#publish();
  }

  async #writeStatus(): Promise<void> {
    if (this.#stopping.signal.aborted && !this.#process) return;
    const { name, image } = this.#sandbox.container;
    const { ready, waiting, address } = this;
    const container = {
      name,
      image,
      imageID: "",
      ready,
      started: !waiting,
      restartCount: this.restarts,
      state: waiting ? { waiting } : { running: { startedAt: this.#startedAt } },
      lastState: { terminated: this.#lastExit },
    };
    const status = {
      phase: this.#startedAt ? "Running" : "Pending",
      hostIP: this.#context.network.node,
      podIP: address,
      podIPs: [{ ip: address }],
      startTime: this.#createdAt,
      conditions: ["ContainersReady", "Ready"].map((type) => ({ type, status: conditionStatus(ready) })),
      containerStatuses: [container],
    };
    const { metadata } = this.pod;
    const patch = { metadata: { uid: metadata.uid }, status };
    await this.#context.client.patch(PODS, metadata, patch, "status").catch(ignoreReplacedPod);
  }
}

function ignoreReplacedPod(error: unknown): void {
  if (!hasStatus(error, 404, 409)) throw error;
}
