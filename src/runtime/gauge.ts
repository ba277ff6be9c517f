import { setImmediate } from "node:timers/promises";
import { Gauge, type Registry } from "prom-client";

export type Sample = [labels: Record<string, string>, value: number];

interface Options {
  name: string;
  help: string;
  /** It may be paused between samples, so it walks a copy of what can change. */
  read: () => Iterable<Sample>;
  /** The gauge goes when this aborts, so that only the leader reports what only the leader knows. */
  signal?: AbortSignal;
}

const PART_LENGTH = 16_384;

/** The Gauge itself stays empty: it would hash and keep every sample, and a monitored host has seven. */
const readers = new WeakMap<object, Options["read"]>();

/** A gauge that is worked out when `exposition` comes to it. */
export function gauge(metrics: Registry, { name, help, read, signal }: Options): void {
  if (signal?.aborted) return;
  const metric = new Gauge({ name, help, registers: [metrics] });
  metric.remove();
  readers.set(metric, read);
  signal?.addEventListener("abort", () => metrics.removeSingleMetric(name));
}

/** Prometheus's text format, in parts with a turn of the event loop between them, so a scrape holds up no change. */
export async function* exposition(metrics: Registry): AsyncGenerator<string> {
  let part = "";
  for (const metric of metrics.getMetricsAsArray()) {
    // A leader's own go with its term, which may end meanwhile.
    if (!metrics.getSingleMetric(metric.name)) continue;
    part += `${await metrics.getSingleMetricAsString(metric.name)}\n`;
    for (const sample of readers.get(metric)?.() ?? []) {
      part += lineOf(metric.name, sample);
      if (part.length < PART_LENGTH) continue;
      yield await setImmediate(part);
      part = "";
    }
    part += "\n";
  }
  yield part;
}

function lineOf(name: string, [labels, value]: Sample): string {
  const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
  const number = value === Infinity ? "+Inf" : value === -Infinity ? "-Inf" : value;
  return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${number}\n`;
}

function escaped(text: string): string {
  return text.replace(/["\\\n]/g, (character) => (character === "\n" ? "\\n" : `\\${character}`));
}
