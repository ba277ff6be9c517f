import { cpSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { pause } from "../src/runtime/backoff.ts";
import { describeError } from "../src/runtime/errors.ts";
import { alertViolations } from "./checks/alerts.ts";
import { orderViolations } from "./checks/orders.ts";
import { backdated, breaches, interruptions, rollbacks, type Visit } from "./checks/visits.ts";
import { domainOf } from "./edits.ts";
import { FAULTS } from "./faults.ts";
import { expiredWatches, handovers, livingLeader } from "./operators.ts";
import { type Plan, planOf, type Step } from "./plan.ts";
import type { Report } from "./report.ts";
import { comeToRest } from "./rest.ts";
import { onStage, STEADY, type Stage } from "./stage.ts";
import { startTraffic, type Traffic } from "./traffic.ts";

export interface ChaosOptions {
  seed: number;
  faults: number;
  /** Is told of each step as it starts. */
  say?: (line: string) => void;
}

/** Stops at the end of the first round that has a violation. */
export function runChaos(options: ChaosOptions): Promise<Report> {
  return onStage((stage) => new Run(stage, options).play(planOf(options.seed, options.faults)));
}

class Run {
  readonly #stage: Stage;
  readonly #options: ChaosOptions;
  readonly #timeline: string[] = [];
  readonly #violations: string[] = [];
  readonly #faults: Report["faults"] = [];
  readonly #requests = { passed: 0, other: 0 };

  constructor(stage: Stage, options: ChaosOptions) {
    this.#stage = stage;
    this.#options = options;
  }

  async play({ opening, rounds }: Plan): Promise<Report> {
    const { cluster, editor, app, ca } = this.#stage;
    const started = Date.now();
    let traffic: Traffic | undefined;
    try {
      for (const edit of opening) await editor.apply(edit);
      await comeToRest(this.#stage);
      traffic = startTraffic(this.#stage, this.#options.seed);
      for (const round of rounds) {
        for (const step of round) await this.#step(step);
        await this.#rest();
        this.#judge(traffic.take());
        if (this.#violations.length > 0) break;
      }
    } catch (error) {
      this.#violations.push(`no recovery: ${describeError(error)}`);
    }
    await traffic?.stop();
    this.#judge(traffic?.take() ?? []);
    return {
      seed: this.#options.seed,
      seconds: Math.round((Date.now() - started) / 1_000),
      faults: this.#faults,
      edits: editor.edits,
      requests: this.#requests,
      expiredWatches: expiredWatches(cluster).length,
      orders: ca.orders,
      deliveries: app.deliveries,
      violations: this.#violations,
      evidence: this.#violations.length > 0 ? this.#keepEvidence() : undefined,
    };
  }

  async #step({ faults, edits }: Step): Promise<void> {
    const { editor, cluster } = this.#stage;
    this.#options.say?.(`${new Date().toISOString()} ${faults.map(({ kind }) => kind).join(" + ")}`);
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
    for (const result of await Promise.allSettled([editing(), ...striking]))
      if (result.status === "rejected") throw result.reason;
    await livingLeader(cluster);
  }

  async #rest(): Promise<void> {
    const { cluster, app, ca, withdrawn } = this.#stage;
    const store = await this.#noted("rest", () => comeToRest(this.#stage));
    const histories = store
      .all(UPTIME_MONITORS)
      .map(({ metadata, status }) => [metadata.name, status?.history?.map(({ state }) => state) ?? []] as const);
    const changes = handovers(cluster);
    this.#violations.push(
      ...orderViolations(ca.orders, withdrawn, changes),
      ...alertViolations(app.deliveries, new Map(histories), changes),
    );
  }

  #judge(visits: Visit[]): void {
    const { editor, outages } = this.#stage;
    const versions = { hosts: editor.hosts.versions, lists: editor.lists.versions };
    const dated = visits.map((visit) => backdated(visit, outages));
    for (const { passed } of visits) this.#requests[passed ? "passed" : "other"]++;
    this.#violations.push(
      ...breaches(dated, versions),
      ...rollbacks(dated, versions.hosts),
      ...interruptions(visits, domainOf(STEADY), outages),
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
    writeFileSync(join(dir, "violations.log"), this.#violations.join("\n"));
    return dir;
  }
}
