import { NOTIFICATION_CHANNELS } from "../../api/notification-channel.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { type Fault, type Finding, isFault, readiness, requestOf } from "../../api/status.ts";
import { durationMs } from "../../api/units.ts";
import {
  type MonitorState,
  type MonitorStatus,
  UPTIME_MONITORS,
  type UptimeMonitor,
} from "../../api/uptime-monitor.ts";
import { type Leader, startController } from "../../platform/kube/controller.ts";
import { follow } from "../../platform/store/references.ts";
import { withoutStatus } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import type { Target } from "./checks/target.ts";
import { inMaintenance, isHostInMaintenance } from "./maintenance.ts";
import { hostKeyOf } from "./monitor-target.ts";
import { Runner, type RunnerOptions } from "./runner.ts";
import { pushDeadline, turnAfter } from "./schedule.ts";
import { CERTIFICATE_VALID, inState, withConditions } from "./status.ts";
import { hostReadySince, isPaused, pushToken, resolveTarget, type TargetContext } from "./target.ts";

interface Options extends RunnerOptions, Omit<TargetContext, "view"> {
  upstreamName: (host: ProxyHost, path: string) => string | undefined;
}

/** What a monitor should be doing now: idling in some state, or running. A running push monitor has no target. */
type Activity = { idle: MonitorState; why: Finding; fault?: Fault } | { target: Target | undefined };

const RUNNING = { reason: "Running", message: "The monitor is running" };
const PAUSED = { reason: "Paused", message: "The monitor or its host is disabled" };
const MAINTENANCE = { reason: "Maintenance", message: "A maintenance window is open" };
const HOST_MAINTENANCE = { reason: "Maintenance", message: "The monitor's host is in maintenance" };
const UNCHECKED = { reason: "NotChecked", message: "There is no result yet" };
const READINESS = ["Ready", "Reconciling", "Stalled"];

/** The UptimeMonitor controller. It starts and stops each monitor's checks in the runner, and reports readiness. */
export function startUptimeMonitors(leader: Leader, options: Options): Runner {
  const { statuses } = leader;
  const runner = new Runner(leader, options);

  function activityOf(monitor: UptimeMonitor, view: View): Activity {
    if (isPaused(monitor, view)) return { idle: "Paused", why: PAUSED };
    const resolved = monitor.spec.push ? pushToken(monitor, view) : resolveTarget(monitor, { ...options, view });
    if (isFault(resolved)) return { idle: "Pending", why: UNCHECKED, fault: resolved };
    const maintenance = inMaintenance(monitor.spec.maintenance, Date.now(), view);
    if (isFault(maintenance)) return { idle: "Pending", why: UNCHECKED, fault: maintenance };
    if (isHostInMaintenance(monitor, view)) return { idle: "Maintenance", why: HOST_MAINTENANCE };
    return maintenance
      ? { idle: "Maintenance", why: MAINTENANCE }
      : { target: typeof resolved === "string" ? undefined : resolved };
  }

  /** Adds the URL and the upstream host to a status. If the URL changed, the old URL's certificate is forgotten. */
  function withTarget(
    before: MonitorStatus,
    monitor: UptimeMonitor,
    url: string | undefined,
    view: View,
  ): MonitorStatus {
    const host = monitor.spec.proxyHost ? view.get(PROXY_HOSTS, hostKeyOf(monitor) ?? "") : undefined;
    const upstreamHost =
      (host && options.upstreamName(host, monitor.spec.path ?? "/")) ?? URL.parse(url ?? "")?.hostname;
    const status = { ...before, url, upstreamHost };
    return url === before.url
      ? status
      : withConditions({ ...status, certificateNotAfter: undefined }, [CERTIFICATE_VALID], []);
  }

  function run(
    key: string,
    monitor: UptimeMonitor,
    target: Target | undefined,
    before: MonitorStatus,
    view: View,
  ): MonitorStatus {
    const now = Date.now();
    const isResuming =
      before.state !== "Up" && before.state !== "Down" && (before.state !== "Pending" || !runner.runs.has(key));
    const status = isResuming && before.state !== "Pending" ? inState(before, "Pending", UNCHECKED, now) : before;
    const { uid, generation } = monitor.metadata;
    const request = target && requestOf(monitor);
    const headers = target?.secretHeaders && JSON.stringify(target.secretHeaders);
    const occasion = [uid, generation, target?.url, request, headers, hostReadySince(monitor, view)].join();
    const current = runner.runs.get(key);
    if (current?.occasion === occasion) {
      Object.assign(current, { monitor, target });
    } else if (target) {
      // After the operator restarts, a monitor whose status is still current waits for its scheduled check.
      const isKnown = !current && !isResuming && before.observedGeneration === generation && before.url === target.url;
      const isRequested = request !== undefined && request !== before.lastHandledRequest;
      const due = isKnown && !isRequested ? turnAfter(now, key, durationMs(monitor.spec.interval)) : now;
      runner.start(key, { monitor, target, occasion, due });
    } else {
      runner.start(key, { monitor, target, occasion, due: pushDeadline(monitor, status, now) });
    }
    return status;
  }

  startController(leader, {
    name: "uptime",
    follows: UPTIME_MONITORS,
    reconcile(key, view): void {
      const monitor = view.get(UPTIME_MONITORS, key);
      if (!monitor) {
        runner.stop(key);
        return;
      }
      const before = statuses.latest(UPTIME_MONITORS, key) ?? {};
      const activity = activityOf(monitor, view);
      const target = "target" in activity ? activity.target : undefined;
      if ("idle" in activity) runner.stop(key);
      const status =
        "idle" in activity
          ? inState(before, activity.idle, activity.why, Date.now())
          : run(key, withoutStatus(monitor), target, before, view);
      // A missing channel makes Ready False, but the checks go on.
      const channels = monitor.spec.notify.map((to, position) =>
        follow(NOTIFICATION_CHANNELS, { field: `spec.notify[${position}]`, from: monitor, to }, view),
      );
      const faults = ["idle" in activity && activity.fault, ...channels].filter(isFault);
      const url = monitor.spec.push ? undefined : (target?.url ?? monitor.spec.url ?? before.url);
      statuses.set(UPTIME_MONITORS, monitor, {
        ...withConditions(
          withTarget(status, monitor, url, view),
          READINESS,
          readiness(faults, "idle" in activity ? activity.why : RUNNING),
        ),
        // If a check will run, the runner acknowledges a requested check along with its result.
        ...(!target && { lastHandledRequest: requestOf(monitor), requestedCheck: undefined }),
      });
    },
  });
  return runner;
}
