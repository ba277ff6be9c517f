import { setImmediate } from "node:timers/promises";
import { Gauge, Registry } from "prom-client";

export type Sample = [labels: Record<string, string>, value: number];

interface Options {
  name: string;
  help: string;
  /** Other work may run between two samples, so iterate over a copy of anything that can change. */
  read: () => Iterable<Sample>;
  /** The gauge is removed when this aborts, so that only the leader reports what only the leader knows. */
  signal?: AbortSignal;
}

const PAGE_SAMPLES = 200;

/** The `read` function of each gauge. The registered Gauge stays empty, and supplies only the HELP and TYPE lines. */
const readers = new WeakMap<object, Options["read"]>();

/** Registers a gauge whose samples are read at each scrape. */
export function gauge(metrics: Registry, { name, help, read, signal }: Options): void {
  if (signal?.aborted) return;
  const metric = new Gauge({ name, help, registers: [metrics] });
  metric.remove();
  readers.set(metric, read);
  signal?.addEventListener("abort", () => metrics.removeSingleMetric(name));
}

/**
 * The registry in Prometheus's text format. prom-client encodes it a page at a time, and the event loop runs between
 * pages. At 10,000 hosts, `metrics.metrics()` would hold up every change for half a second.
 */
export async function* exposition(metrics: Registry): AsyncGenerator<string> {
  for (const metric of metrics.getMetricsAsArray()) {
    // The leader's gauges are removed when its term ends, which may happen during a scrape.
    if (!metrics.getSingleMetric(metric.name)) continue;
    yield `${await metrics.getSingleMetricAsString(metric.name)}\n`;
    for (const page of pagesOf(readers.get(metric)?.() ?? [])) {
      yield await encode(metric.name, page);
      await setImmediate();
    }
    yield "\n";
  }
}

function* pagesOf(samples: Iterable<Sample>): Generator<Sample[]> {
  let page: Sample[] = [];
  for (const sample of samples) {
    if (page.push(sample) < PAGE_SAMPLES) continue;
    yield page;
    page = [];
  }
  if (page.length > 0) yield page;
}

/** The samples' lines, without the HELP and TYPE lines that a metric may have only once. */
async function encode(name: string, samples: Sample[]): Promise<string> {
  const registry = new Registry();
  const labelNames = [...new Set(samples.flatMap(([labels]) => Object.keys(labels)))];
  const page = new Gauge({ name, help: name, labelNames, registers: [registry] });
  for (const [labels, value] of samples) page.set(labels, value);
  return (await registry.metrics()).replace(/^(#.*\n)+/, "");
}
