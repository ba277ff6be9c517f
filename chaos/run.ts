import { cpSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { peakMiB } from "../bench/measure.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { pause } from "../src/runtime/backoff.ts";
import { describeError } from "../src/runtime/errors.ts";
import { alertViolations } from "./checks/alerts.ts";
import { orderViolations } from "./checks/orders.ts";
import { crashes, lostLeases, stalledEdits } from "./checks/stability.ts";
import { backdated, breaches, interruptions, rollbacks, type Span, takeovers, type Visit } from "./checks/visits.ts";
import { NAMESPACE } from "./editor.ts";
import { PULSE, STEADY_DOMAINS } from "./edits.ts";
import { FAULTS } from "./faults.ts";
import { editBoth, untilLanded } from "./landing.ts";
import { expiredWatches, handovers, livingLeader, restarts } from "./operators.ts";
import { mayCostTheLease, mayDelayEdits, type Plan, planOf, type Step } from "./plan.ts";
import type { Report } from "./report.ts";
import { comeToRest } from "./rest.ts";
import { onStage, type Stage } from "./stage.ts";
import { startTraffic, type Traffic, visit } from "./traffic.ts";

export interface ChaosOptions {
  seed: number;
  faults: number;
  /** How many large Secrets the hostile tenant makes. */
  secrets: number;
  /** Is told of each step as it starts. */
  say?: (line: string) => void;
}

const PULSE_PAUSE_MS = 250;

/** Stops at the end of the first round that has a violation. */
export function runChaos(options: ChaosOptions): Promise<Report> {
  return onStage(options.secrets, (stage) => new Run(stage, options).play(planOf(options.seed, options.faults)));
}

class Run {
  readonly #stage: Stage;
  readonly #options: ChaosOptions;
  readonly #timeline: string[] = [];
  readonly #violations = new Set<string>();
  readonly #faults: Report["faults"] = [];
  readonly #requests = { passed: 0, other: 0 };
  /** When a change of leader needs no explanation: until the first step, and in steps whose faults can cause one. */
  readonly #leaseExcused: Span[] = [];
  readonly #editWaits: Span[] = [];
  /** The certificate that each untouched domain had before the first fault. */
  readonly #serials = new Map<string, string>();
  #operatorMiB = 0;

  constructor(stage: Stage, options: ChaosOptions) {
    this.#stage = stage;
    this.#options = options;
  }

  async play({ opening, rounds }: Plan): Promise<Report> {
    const { cluster, editor, app, ca } = this.#stage;
    const started = Date.now();
    const opened = { from: 0, until: Infinity };
    this.#leaseExcused.push(opened);
    let traffic: Traffic | undefined;
    try {
      for (const edit of opening) await editor.apply(edit);
      await this.#rest();
      await this.#learnSerials();
      opened.until = Date.now();
      traffic = startTraffic(this.#stage, this.#options.seed);
      for (const round of rounds) {
        for (const step of round) await this.#step(step);
        await this.#rest();
        this.#judge(traffic.take());
        await this.#audit();
        if (this.#violations.size > 0) break;
      }
    } catch (error) {
      this.#note(`no recovery: ${describeError(error)}`);
    }
    await traffic?.stop();
    this.#judge(traffic?.take() ?? []);
    await this.#audit().catch((error: unknown) => this.#note(`no recovery: ${describeError(error)}`));
    const waits = this.#editWaits.map(({ from, until }) => until - from);
    return {
      seed: this.#options.seed,
      seconds: Math.round((Date.now() - started) / 1_000),
      faults: this.#faults,
      edits: editor.edits,
      requests: this.#requests,
      timedEdits: { count: waits.length, longestMs: Math.max(0, ...waits) },
      handovers: handovers(cluster).length,
      operatorMiB: Math.round(this.#operatorMiB),
      expiredWatches: expiredWatches(cluster).length,
      orders: ca.orders,
      deliveries: app.deliveries,
      violations: [...this.#violations],
      evidence: this.#violations.size > 0 ? this.#keepEvidence() : undefined,
    };
  }

  async #step({ faults, edits }: Step): Promise<void> {
    const { editor, cluster } = this.#stage;
    this.#options.say?.(`${new Date().toISOString()} ${faults.map(({ kind }) => kind).join(" + ")}`);
    const span = { from: Date.now(), until: Infinity };
    if (faults.some(({ kind }) => mayCostTheLease(kind))) this.#leaseExcused.push(span);
    const editing = async (): Promise<void> => {
      for (const { edit, pauseMs } of edits) {
        await pause(pauseMs);
        await this.#noted(JSON.stringify(edit), () => editor.apply(edit));
      }
    };
    const striking = faults.map(async (fault) => {
      await pause(fault.delayMs);
      this.#faults.push(fault.kind);
      await this.#noted(fault.kind, () => FAULTS[fault.kind](this.#stage, fault));
    });
    // Every fault must have ended before a failure is reported, or its victim would stay frozen.
    const ended = Promise.allSettled([editing(), ...striking]);
    const isTimed = !faults.some(({ kind }) => mayDelayEdits(kind));
    const pulsed = await Promise.allSettled([this.#pulse(ended, isTimed)]);
    for (const result of [...(await ended), ...pulsed]) if (result.status === "rejected") throw result.reason;
    await livingLeader(cluster);
    span.until = Date.now();
  }

  /** Edits a ProxyHost and an Ingress, each time until every proxy serves both. The last time is after `ended`. */
  async #pulse(ended: Promise<unknown>, isTimed: boolean): Promise<void> {
    for (let isLast = false; !isLast; ) {
      isLast = await Promise.race([ended.then(() => true), pause(PULSE_PAUSE_MS).then(() => false)]);
      const from = Date.now();
      await editBoth(this.#stage, PULSE)
        .then((versions) => untilLanded(this.#stage, versions))
        .finally(() => isTimed && this.#editWaits.push({ from, until: Date.now() }));
    }
  }

  async #learnSerials(): Promise<void> {
    for (const pod of this.#stage.cluster.pods("proxy").slice(0, 1)) {
      for (const domain of STEADY_DOMAINS) {
        const { serial, outcome } = await visit(this.#stage, pod, { domain, client: "127.0.0.1", scheme: "https" });
        if (!serial) throw new Error(`${domain} has no trusted certificate: ${outcome}`);
        this.#serials.set(domain, serial);
      }
    }
  }

  /** The checks that need no rest, and so are made after a failure to recover too. */
  async #audit(): Promise<void> {
    const { cluster, hostile, kills } = this.#stage;
    this.#note(
      ...stalledEdits(this.#editWaits),
      ...lostLeases(handovers(cluster), this.#leaseExcused),
      ...crashes(await restarts(cluster), kills),
      ...(await hostile.stolenKeys()),
    );
  }

  #note(...violations: string[]): void {
    for (const violation of violations) this.#violations.add(violation);
  }

  async #rest(): Promise<void> {
    const { cluster, app, ca, withdrawn } = this.#stage;
    const store = await this.#noted("rest", () => comeToRest(this.#stage));
    this.#operatorMiB = Math.max(this.#operatorMiB, ...cluster.pods("operator").map(({ pid }) => peakMiB(pid)));
    const histories = store
      .all(UPTIME_MONITORS)
      .filter(({ metadata }) => metadata.namespace === NAMESPACE && app.health.has(metadata.name))
      .map(({ metadata, status }) => [metadata.name, status?.history?.map(({ state }) => state) ?? []] as const);
    const changes = handovers(cluster);
    this.#note(
      ...orderViolations(ca.orders, withdrawn, changes),
      ...alertViolations(app.currentDeliveries, new Map(histories), changes),
    );
  }

  #judge(visits: Visit[]): void {
    const { editor, outages } = this.#stage;
    const versions = { hosts: editor.hosts.versions, lists: editor.lists.versions };
    const dated = visits.map((visit) => backdated(visit, outages));
    for (const { passed } of visits) this.#requests[passed ? "passed" : "other"]++;
    this.#note(
      ...breaches(dated, versions),
      ...rollbacks(dated, versions.hosts),
      ...STEADY_DOMAINS.flatMap((domain) => interruptions(visits, domain, outages)),
      ...takeovers(visits, this.#serials),
    );
  }

  async #noted<T>(what: string, work: () => Promise<T>): Promise<T> {
    this.#timeline.push(`${new Date().toISOString()} begin ${what}`);
    const result = await work();
    this.#timeline.push(`${new Date().toISOString()} end ${what}`);
    return result;
  }

  #keepEvidence(): string {
    const dir = mkdtempSync(join(tmpdir(), "charon-chaos-"));
    cpSync(join(this.#stage.cluster.dir, "logs"), dir, { recursive: true });
    writeFileSync(join(dir, "timeline.log"), this.#timeline.join("\n"));
    writeFileSync(join(dir, "violations.log"), [...this.#violations].join("\n"));
    return dir;
  }
}
