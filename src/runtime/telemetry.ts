import type { Logger } from "pino";
import { Counter, Histogram, type Registry } from "prom-client";

export interface Telemetry {
  log: Logger;
  metrics: Registry;
}

const LATENCY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30];

/** The histogram of that name, which outlives any one term as leader. */
export function histogram(metrics: Registry, name: string, help: string, labelNames: string[] = []): Histogram {
  const known = metrics.getSingleMetric(name) as Histogram | undefined;
  return known ?? new Histogram({ name, help, labelNames, buckets: LATENCY_BUCKETS, registers: [metrics] });
}

export function counter(metrics: Registry, name: string, help: string, labelNames: string[] = []): Counter {
  const known = metrics.getSingleMetric(name) as Counter | undefined;
  return known ?? new Counter({ name, help, labelNames, registers: [metrics] });
}
