import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Client } from "undici";
import { NAMESPACES, SERVICES, type Service } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import type { LocalCluster, LocalPod } from "../src/local/cluster.ts";
import { PROXY_PORTS } from "../src/local/release.ts";
import { waitUntilClear } from "../src/local/wait.ts";
import { pause } from "../src/runtime/backoff.ts";
import { debianProgram } from "../test/harness/debian.ts";
import { cpuSeconds, peakMiB, percentile, say, show, verdict } from "./measure.ts";
import { create, NAMESPACE, onStage, proxyOf, untilQuiet } from "./stage.ts";

/** Each takes another way through the proxy's scheduler. */
const LOADS = [
  { name: "12 posts of 125 KB", connections: 12, bytes: 125_000 },
  { name: "64 posts of 10 KB", connections: 64, bytes: 10_000 },
  { name: "64 GETs", connections: 64, bytes: 0 },
];

/** The saturated host is `busy`, in the benchmark's own namespace. All clients have the same address, as behind a NAT. */
const BYSTANDERS = [
  { name: "plain", namespace: "quiet", hasWaf: false },
  { name: "guarded", namespace: "quiet", hasWaf: true },
  { name: "neighbour", namespace: NAMESPACE, hasWaf: true },
];

/** The milliseconds of each bystander's requests, and the CPUs that the proxy used meanwhile. */
interface Sample {
  times: Record<string, number[]>;
  cores: number;
}

interface Round {
  usual: Sample;
  loaded: Sample;
  /** The proxy's CPU time in the half second after the load's clients have left. */
  afterMs: number;
}

/** How long other hosts take to answer while one host's WAF has more work than it can do. */
export async function waf([rounds = 3, seconds = 2]: number[] = []): Promise<void> {
  await onStage({ values: { proxy: { replicas: 1 }, operator: { replicas: 1 } } }, async (cluster) => {
    await addHosts(cluster);
    const pod = proxyOf(cluster);
    const client = new Client(`http://${pod.address}:${PROXY_PORTS.http}`);
    await untilServed(client);
    await untilQuiet(cluster);
    // This only warms up.
    await sample(client, pod, 1);
    const results = new Map(LOADS.map((load): [typeof load, Round[]] => [load, []]));
    for (let round = 1; round <= rounds; round++) {
      say(`round ${round} of ${rounds}`);
      for (const [load, own] of results) own.push(await measureRound(client, pod, load, seconds));
    }
    await client.close();
    report(results);
    console.log(`The proxy's memory peaked at ${Math.round(peakMiB(pod.pid))} MiB`);
  });
}

async function addHosts(cluster: LocalCluster): Promise<void> {
  const { client } = cluster;
  const app = await client.get<Service>(SERVICES, { namespace: NAMESPACE, name: "app" });
  await client.create(NAMESPACES, { metadata: { name: "quiet" } });
  await create(cluster, SECURITY_POLICIES, "waf", { waf: {}, sharedWith: ["quiet"] });
  for (const { name, namespace, hasWaf } of [...BYSTANDERS, { name: "busy", namespace: NAMESPACE, hasWaf: true }]) {
    const spec = {
      domains: [`${name}.test`],
      upstream: { url: `http://${app?.spec.clusterIP}:8080` },
      tls: { enabled: false },
      monitor: false,
      securityPolicy: hasWaf ? `${NAMESPACE}/waf` : "",
    };
    await client.create(PROXY_HOSTS, { metadata: { namespace, name }, spec });
  }
}

async function ask(client: Client, name: string, path = "/products?page=2&sort=price"): Promise<number> {
  const headers = { host: `${name}.test`, "user-agent": "Mozilla/5.0", accept: "*/*" };
  const { statusCode, body } = await client.request({ method: "GET", path, headers });
  await body.dump();
  return statusCode;
}

/** Waits until every host answers, and every WAF blocks. */
async function untilServed(client: Client): Promise<void> {
  for (const { name, hasWaf } of [...BYSTANDERS, { name: "busy", hasWaf: true }]) {
    await waitUntilClear(async () => {
      const statuses = `${await ask(client, name)} ${await ask(client, name, "/?q=%3Cscript%3Ealert(1)%3C/script%3E")}`;
      return statuses === (hasWaf ? "200 403" : "200 200") ? undefined : `${name} answers ${statuses}`;
    });
  }
}

/** Asks the bystanders in turn. The pauses are random, so that the requests do not fall in step with the time slices. */
async function sample(client: Client, pod: LocalPod, seconds: number): Promise<Sample> {
  const times: Sample["times"] = Object.fromEntries(BYSTANDERS.map(({ name }) => [name, []]));
  const [began, cpuBefore] = [performance.now(), cpuSeconds(pod.pid)];
  while (performance.now() - began < seconds * 1_000) {
    for (const [name, own] of Object.entries(times)) {
      await pause(1 + Math.random() * 8);
      const started = performance.now();
      const status = await ask(client, name);
      own.push(performance.now() - started);
      if (status !== 200) throw new Error(`${name} answered ${status}`);
    }
  }
  return { times, cores: ((cpuSeconds(pod.pid) - cpuBefore) * 1_000) / (performance.now() - began) };
}

/** The load comes from another process, so that it does not delay the clock of this one. */
async function measureRound(
  client: Client,
  pod: LocalPod,
  { connections, bytes }: (typeof LOADS)[number],
  seconds: number,
): Promise<Round> {
  const { path, env } = await debianProgram("wrk");
  const usual = await sample(client, pod, seconds);
  const script = join(import.meta.dirname, "waf-load.lua");
  const target = [`http://${pod.address}:${PROXY_PORTS.http}`, "--", "busy.test", String(bytes)];
  const wrk = spawn(path, ["-t1", `-c${connections}`, "-d10m", "--timeout", "10m", "-s", script, ...target], {
    env,
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(wrk, "exit");
  const loaded = await pause(500)
    .then(() => sample(client, pod, seconds))
    .finally(() => wrk.kill());
  await exited;
  const cpuBefore = cpuSeconds(pod.pid);
  await pause(500);
  return { usual, loaded, afterMs: (cpuSeconds(pod.pid) - cpuBefore) * 1_000 };
}

function report(results: Map<(typeof LOADS)[number], Round[]>): void {
  const rows = [...results].flatMap(([load, rounds]) =>
    BYSTANDERS.map(({ name }) => {
      const times = (phase: "usual" | "loaded"): number[] => rounds.flatMap((round) => round[phase].times[name] ?? []);
      const [usual, loaded] = [percentile(times("usual"), 0.5), percentile(times("loaded"), 0.5)];
      const p95 = percentile(times("loaded"), 0.95);
      return {
        load: load.name,
        host: name,
        "usual ms": usual,
        "loaded ms": loaded,
        ratio: loaded / usual,
        "p95 ms": p95,
      };
    }),
  );
  const costs = [...results].map(([load, rounds]) => ({
    load: load.name,
    "least proxy cores": Math.min(...rounds.map(({ loaded }) => loaded.cores)),
    "most CPU ms afterwards": Math.max(...rounds.map(({ afterMs }) => afterMs)),
  }));
  show(rows);
  show(costs);
  verdict(
    "each load keeps the proxy at over 0.8 cores",
    costs.every((cost) => cost["least proxy cores"] > 0.8),
  );
  verdict(
    "other hosts' medians stay under 3 times their usual",
    rows.every(({ ratio }) => ratio < 3),
  );
  verdict(
    "the proxy uses under 250 ms of CPU after the clients have left",
    costs.every((cost) => cost["most CPU ms afterwards"] < 250),
  );
}
