import type { Raise } from "../../api/alerting.ts";
import { type Fault, findCondition, requestOf } from "../../api/status.ts";
import { durationMs, isoTime, MINUTE } from "../../api/units.ts";
import { type MonitorStatus, UPTIME_MONITORS, type UptimeMonitor } from "../../api/uptime-monitor.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import type { Dialer, Endpoint } from "../../platform/net/dialer.ts";
import { Alarms } from "../../runtime/alarms.ts";
import { describeError } from "../../runtime/errors.ts";
import { FairPool } from "../../runtime/fair-pool.ts";
import { announcement, monitorAlert } from "./announcement.ts";
import type { Checker } from "./checker.ts";
import type { Outcome } from "./checks/run.ts";
import type { Target } from "./checks/target.ts";
import { diagnose } from "./diagnosis.ts";
import { Heartbeats } from "./heartbeats.ts";
import { checkMetrics } from "./metrics.ts";
import { turnAfter } from "./schedule.ts";
import { afterCheck, afterSeeing, CERTIFICATE_VALID } from "./status.ts";
import { tally } from "./thresholds.ts";

export interface RunnerOptions {
  checker: Checker;
  dialer: Dialer;
  raise: Raise;
  /** Where Charon itself sends the monitor's URL, if it serves it. */
  upstreamOf: (monitor: UptimeMonitor, url: URL) => Endpoint | Fault | undefined;
}

export interface Run {
  monitor: UptimeMonitor;
  /** Absent for a push monitor. */
  target: Target | undefined;
  /** Changes when there is a reason to check at once. */
  occasion: string;
  due: number;
  streak: number;
  heartbeats: Heartbeats;
}

/** Each check holds a socket until it ends or times out. One namespace gets half of these at most. */
const CONCURRENT_CHECKS = 2_048;

/** Makes each running monitor's checks on time, and turns their results into status and alerts. */
export class Runner {
  readonly runs = new Map<string, Run>();
  readonly #pool = new FairPool(CONCURRENT_CHECKS);
  /** For each monitor whose check waits for a slot or is under way, what takes it out of the queue. */
  readonly #waits = new Map<string, AbortController>();
  readonly #alarms: Alarms;
  readonly #metrics: ReturnType<typeof checkMetrics>;
  readonly #leader: Leader;
  readonly #options: RunnerOptions;

  constructor(leader: Leader, options: RunnerOptions) {
    this.#leader = leader;
    this.#options = options;
    this.#metrics = checkMetrics(leader);
    this.#alarms = new Alarms((key) => {
      this.#onTime(key).catch((error: unknown) =>
        leader.log.error({ key, error: describeError(error) }, "a check broke"),
      );
    }, leader.term.signal);
  }

  /** A check that is under way for an earlier occasion no longer counts. */
  start(key: string, { monitor, target, occasion, due }: Omit<Run, "streak" | "heartbeats">): void {
    const earlier = this.runs.get(key);
    const same = earlier?.monitor.metadata.uid === monitor.metadata.uid ? earlier : undefined;
    const heartbeats = same?.heartbeats ?? new Heartbeats();
    this.runs.set(key, { monitor, target, occasion, due, streak: same?.streak ?? 0, heartbeats });
    this.#waits.get(key)?.abort();
    this.#alarms.clear(key);
    this.#alarms.ringBy(key, due);
  }

  stop(key: string): void {
    this.runs.delete(key);
    this.#waits.get(key)?.abort();
    this.#alarms.clear(key);
  }

  /** A job has reported in. Ignored while its monitor is not running. */
  async report(key: string, outcome: Outcome): Promise<void> {
    const run = this.runs.get(key);
    if (!run || run.target) return;
    const now = Date.now();
    const { interval, timeout } = run.monitor.spec;
    this.#ringAt(key, run, now + durationMs(interval) + durationMs(timeout));
    const last = Date.parse(this.#statusOf(key).lastPushAt ?? "") || 0;
    await this.#conclude(key, run, outcome, now - last >= MINUTE ? { lastPushAt: isoTime(now) } : undefined);
  }

  async #onTime(key: string): Promise<void> {
    const run = this.runs.get(key);
    if (!run) return;
    // A push monitor makes no connection, so it needs no slot.
    if (!run.target) return this.#check(key, run);
    const wait = new AbortController();
    this.#waits.set(key, wait);
    try {
      await this.#pool.run(run.monitor.metadata.namespace ?? "", () => this.#check(key, run), wait.signal);
    } catch (error) {
      if (error !== wait.signal.reason) throw error;
    } finally {
      if (this.#waits.get(key) === wait) this.#waits.delete(key);
    }
  }

  async #check(key: string, run: Run): Promise<void> {
    if (!this.#leader.term.isCurrent()) return;
    const { monitor, target, due } = run;
    const { interval } = monitor.spec;
    const started = Date.now();
    try {
      const missed = {
        up: false,
        reason: "NoReport",
        message: `The job has not reported within ${interval}`,
        latencyMs: 0,
        startedAt: started,
      };
      const outcome = target ? await this.#options.checker.check(target, monitor.metadata.namespace) : missed;
      this.#metrics.delay.observe((outcome.startedAt - due) / 1_000);
      const request = requestOf(monitor);
      const { up, reason, message, latencyMs } = outcome;
      const isAsked = request !== undefined && request !== this.#statusOf(key).lastHandledRequest;
      const answer = isAsked && {
        lastHandledRequest: request,
        requestedCheck: { at: isoTime(started), up, reason, message, latencyMs: Math.round(latencyMs) },
      };
      await this.#conclude(key, run, outcome, answer || undefined);
    } finally {
      const every = durationMs(interval);
      const next = target ? turnAfter(Math.max(Date.now(), started + every / 2), key, every) : started + every;
      if (this.runs.get(key) === run && run.due <= started) this.#ringAt(key, run, next);
    }
  }

  async #conclude(key: string, run: Run, outcome: Outcome, more: MonitorStatus | undefined): Promise<void> {
    const { dialer, upstreamOf } = this.#options;
    const { monitor, target } = run;
    if (this.runs.get(key) !== run) return;
    const { state, streak } = tally(
      { state: this.#statusOf(key).state ?? "Pending", streak: run.streak },
      outcome.up,
      monitor.spec,
    );
    run.streak = streak;
    run.heartbeats.add({ at: Date.now(), up: outcome.up, latencyMs: outcome.latencyMs });
    this.#metrics.checks.inc({ result: outcome.up ? "up" : "down" });
    const needsDiagnosis = target && !outcome.up && state !== "Up";
    const diagnosis = needsDiagnosis
      ? await diagnose(outcome, upstreamOf(monitor, new URL(target.url)), dialer)
      : undefined;
    if (this.runs.get(key) !== run) return;

    const [before, now] = [this.#statusOf(key), Date.now()];
    const checked = afterSeeing(
      afterCheck(before, { state, outcome, diagnosis }, now),
      outcome.seen?.certificate,
      monitor.spec,
      now,
    );
    const announced = announcement(checked, durationMs(monitor.spec.interval), now);
    if (checked === before && announced === before.announced && !more) return;
    const status = { ...checked, ...more, announced };
    this.#leader.statuses.set(UPTIME_MONITORS, run.monitor, status);
    this.#alert(run.monitor, before, status);
  }

  #alert(monitor: UptimeMonitor, before: MonitorStatus, status: MonitorStatus): void {
    const { raise } = this.#options;
    const group = status.upstreamHost ?? "";
    const up = findCondition(status, "Up");
    const alert = up && monitorAlert(before.announced, status, up);
    if (alert) raise(UPTIME_MONITORS, monitor, { ...alert, group });
    // A host's own Certificate tells of its expiry already.
    const certificate = monitor.spec.url ? findCondition(status, CERTIFICATE_VALID) : undefined;
    if (certificate?.status === "False" && findCondition(before, CERTIFICATE_VALID)?.status !== "False") {
      const message = `${status.url}: ${certificate.message}`;
      raise(UPTIME_MONITORS, monitor, { event: "CertificateExpiring", reason: certificate.reason, message, group });
    }
  }

  #ringAt(key: string, run: Run, due: number): void {
    run.due = due;
    this.#alarms.clear(key);
    this.#alarms.ringBy(key, due);
  }

  #statusOf(key: string): MonitorStatus {
    return this.#leader.statuses.latest(UPTIME_MONITORS, key) ?? {};
  }
}
