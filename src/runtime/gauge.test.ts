import { once } from "node:events";
import * as fc from "fast-check";
import { Counter, Gauge, Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { exposition, gauge } from "./gauge.ts";
import { serveHealth } from "./health-server.ts";

const partsOf = (metrics) => Array.fromAsync(exposition(metrics));
const many = (length) => Array.from({ length }, (_, index) => [{ name: `monitor-${index}` }, index]);

async function served(metrics) {
  const server = await serveHealth({ host: "127.0.0.1", port: 0, metrics, isReady: () => true });
  onTestFinished(() => once(server.close(), "close"));
  return `http://127.0.0.1:${server.address().port}`;
}

test("a gauge comes out as prom-client writes a gauge with those samples", async () => {
  const text = fc.string({ unit: fc.constantFrom("a", "é", '"', "\\", "\n", "n", "}", " ") });
  const samples = fc.uniqueArray(fc.tuple(text, fc.double({ noNaN: true })), { selector: ([name]) => name });
  await fc.assert(
    fc.asyncProperty(samples, async (values) => {
      const [ours, theirs] = [new Registry(), new Registry()];
      gauge(ours, { name: "bare", help: "No labels.", read: () => [[{}, 3]] });
      new Gauge({ name: "bare", help: "No labels.", registers: [theirs] }).set(3);
      gauge(ours, { name: "up", help: "Up.", read: () => values.map(([name, n]) => [{ kind: "k", name }, n]) });
      const up = new Gauge({ name: "up", help: "Up.", labelNames: ["kind", "name"], registers: [theirs] });
      for (const [name, n] of values) up.set({ kind: "k", name }, n);
      for (const registry of [ours, theirs]) new Counter({ name: "n", help: "N.", registers: [registry] }).inc(2);
      expect((await partsOf(ours)).join("")).toBe(`${await theirs.metrics()}\n`);
    }),
    { seed: 1 },
  );
});

test("a large gauge comes whole, in small parts, and other work gets a turn between them", async () => {
  const metrics = new Registry();
  gauge(metrics, { name: "up", help: "Up.", read: () => many(10_000) });
  const parts = [];
  let turns = 0;
  for await (const part of exposition(metrics)) {
    parts.push(part);
    setImmediate(() => turns++);
  }
  expect(parts.join("").match(/^up\{/gm)).toHaveLength(10_000);
  expect(parts.join("").match(/^# /gm)).toHaveLength(2);
  expect(Math.max(...parts.map((part) => part.length))).toBeLessThan(17_000);
  expect(turns).toBeGreaterThanOrEqual(parts.length - 2);
});

test("a gauge whose term ends during a scrape is left out", async () => {
  const [metrics, term] = [new Registry(), new AbortController()];
  gauge(metrics, { name: "first", help: "First.", read: () => many(2_000) });
  gauge(metrics, { name: "leaders", help: "Gone.", read: () => [[{}, 1]], signal: term.signal });
  const parts = exposition(metrics);
  await parts.next();
  term.abort();
  const rest = (await Array.fromAsync(parts)).join("");
  expect(rest).toContain('first{name="monitor-1999"} 1999\n');
  expect(rest).not.toContain("leaders");
});

test("a scrape that fails halfway fails for the scraper too, and the server goes on", async () => {
  const metrics = new Registry();
  gauge(metrics, {
    name: "up",
    help: "Up.",
    *read() {
      yield* many(2_000);
      throw new Error("broken");
    },
  });
  const url = await served(metrics);
  await expect(fetch(`${url}/metrics`).then((answer) => answer.text())).rejects.toThrow();
  expect(await (await fetch(`${url}/healthz`)).text()).toBe("ok\n");
});
