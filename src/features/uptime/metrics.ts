import type { Counter, Histogram } from "prom-client";
import { keyOf } from "../../api/object.ts";
import { type MonitorStatus, UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import type { Leader } from "../../platform/kube/controller.ts";
import { gauge, type Sample } from "../../runtime/gauge.ts";
import { counter, histogram } from "../../runtime/telemetry.ts";
import type { Heartbeats } from "./heartbeats.ts";
import { type Span, UPTIME_WINDOWS, uptimeIn } from "./history.ts";

export function checkMetrics({ metrics }: Leader): { checks: Counter; delay: Histogram } {
  return {
    checks: counter(metrics, "charon_monitor_checks_total", "Checks made, by result.", ["result"]),
    delay: histogram(metrics, "charon_monitor_check_delay_seconds", "How long after its time a check started."),
  };
}

interface Readers {
  heartbeats: (key: string) => Heartbeats | undefined;
  gaps: () => Span[];
}

export function reportMonitorMetrics(
  { cache, metrics, term: { signal } }: Leader,
  { heartbeats, gaps }: Readers,
): void {
  function* each(
    labels: Record<string, string>,
    read: (status: MonitorStatus, key: string) => number | undefined,
  ): Generator<Sample> {
    for (const { metadata, status = {} } of cache.store.all(UPTIME_MONITORS)) {
      const value = read(status, keyOf(metadata));
      if (value !== undefined && !Number.isNaN(value))
        yield [{ namespace: metadata.namespace ?? "", name: metadata.name, ...labels }, value];
    }
  }
  const expose = (name: string, help: string, read: Parameters<typeof each>[1]): void =>
    gauge(metrics, { name, help, signal, read: () => each({}, read) });

  expose("charon_monitor_up", "1 while Up and 0 while Down.", ({ state }) =>
    state === "Up" ? 1 : state === "Down" ? 0 : undefined,
  );
  expose(
    "charon_monitor_latency_seconds",
    "How long the last check took.",
    (_, key) => (heartbeats(key)?.recent(1)[0]?.latencyMs ?? NaN) / 1_000,
  );
  expose(
    "charon_monitor_certificate_expiry_timestamp_seconds",
    "When the certificate last seen expires.",
    (status) => Date.parse(status.certificateNotAfter ?? "") / 1_000,
  );
  gauge(metrics, {
    name: "charon_monitor_uptime_ratio",
    help: "The share of the checked time that was Up.",
    signal,
    *read(): Generator<Sample> {
      const [now, unchecked] = [Date.now(), gaps()];
      for (const [window, ms] of Object.entries(UPTIME_WINDOWS)) {
        yield* each({ window }, ({ history = [] }) => uptimeIn([now - ms, now], history, unchecked));
      }
    },
  });
}
