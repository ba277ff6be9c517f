import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { request } from "undici";
import { UPTIME_MONITORS, type UptimeMonitor } from "../src/api/uptime-monitor.ts";
import type { LocalCluster } from "../src/local/cluster.ts";
import { Informer } from "../src/platform/kube/informer.ts";
import { currentAuthority, issueLeaf } from "../src/platform/pki/authority.ts";
import { Store } from "../src/platform/store/store.ts";
import { viewOf } from "../src/platform/store/view.ts";
import { pause } from "../src/runtime/backoff.ts";
import { cpuSeconds, forEachOf, residentMiB, say, series, show, verdict } from "./measure.ts";
import { withProgram } from "./program.ts";
import { create, leaderOf, NAMESPACE, onStage, untilAll, untilQuiet } from "./stage.ts";

const INTERVAL_S = 60;
const hangs = (index: number): boolean => index % 10 === 9;

/** HTTPS monitors at 60 s, a tenth of them hanging, beside Prometheus's blackbox exporter on the same targets. */
export async function uptime([monitors = 10_000]: number[] = []): Promise<void> {
  const authority = await currentAuthority("Bench CA", undefined, viewOf(new Store(), Date.now));
  const { certificate: cert, key } = await issueLeaf(authority, { names: ["localhost"], keyType: "ECDSA256" });
  const server = createServer(
    { cert, key },
    ({ url = "" }, response) => hangs(Number(url.slice(1))) || response.end("ok"),
  );
  await once(server.listen(0, "127.0.0.1", 4_096), "listening");
  const urlOf = (index: number): string => `https://localhost:${(server.address() as AddressInfo).port}/${index}`;

  await onStage({ values: { trustedRoots: authority.certificate } }, async (cluster) => {
    say(`making ${monitors} monitors`);
    // One failure is enough for Down, so that any false result shows.
    await forEachOf(monitors, (index) =>
      create(cluster, UPTIME_MONITORS, `m${index}`, { url: urlOf(index), failureThreshold: 1 }),
    );
    await untilAll(cluster, UPTIME_MONITORS, monitors - Math.floor(monitors / 10), "Up");
    await pause(12_000);
    await untilQuiet(cluster);
    say("measuring Charon");
    const ours = await measureCharon(cluster);
    await cluster.kubectl(["-n", "charon-system", "scale", "deployment/charon-operator", "--replicas=0"]);
    await pause(3_000);
    say("measuring the blackbox exporter");
    const theirs = await measureBlackbox(cluster.dir, authority.certificate, monitors, urlOf);
    show([{ monitors, ...ours, "blackbox ms per check": theirs }]);
    verdict("99% of checks start within 1 s of their time", ours["on time %"] >= 99);
    verdict("no false Down", ours["false Down"] === 0);
    verdict("under one core and 500 MiB", ours.cores < 1 && ours.MiB < 500);
    verdict("no status write while steady", ours.writes === 0);
    verdict("no more CPU per check than the blackbox exporter", ours["ms per check"] <= theirs);
  });
  server.close();
  server.closeAllConnections();
}

type Figures = Record<"checks" | "on time %" | "false Down" | "cores" | "MiB" | "writes" | "ms per check", number>;

async function measureCharon(cluster: LocalCluster): Promise<Figures> {
  const leader = await leaderOf(cluster);
  const wronglyDown = new Set<string>();
  let writes = 0;
  const onPut = ({ metadata: { name }, status }: UptimeMonitor): void => {
    writes++;
    if (!hangs(Number(name.slice(1))) && status?.history?.some(({ state }) => state === "Down")) wronglyDown.add(name);
  };
  const done = new AbortController();
  const watcher = new Informer(cluster.client, UPTIME_MONITORS, {
    selection: { namespace: NAMESPACE },
    onPut,
    onDelete: () => {},
  });
  void watcher.run(done.signal);
  await watcher.synced;
  writes = 0;

  const names = ['charon_monitor_check_delay_seconds_bucket{le="1"}', "charon_monitor_check_delay_seconds_count"];
  const [onTimeBefore = 0, checksBefore = 0] = await series(leader, names);
  const cpuBefore = cpuSeconds(leader.pid);
  let peak = 0;
  const seconds = 2 * INTERVAL_S;
  for (let second = 0; second < seconds; second++) {
    await pause(1_000);
    peak = Math.max(peak, residentMiB(leader.pid));
  }
  const cpu = cpuSeconds(leader.pid) - cpuBefore;
  const [onTime = 0, total = 0] = await series(leader, names);
  done.abort();
  const checks = total - checksBefore;
  return {
    checks,
    "on time %": (100 * (onTime - onTimeBefore)) / checks,
    "false Down": wronglyDown.size,
    cores: cpu / seconds,
    MiB: peak,
    writes,
    "ms per check": (1_000 * cpu) / checks,
  };
}

/** Its CPU per probe, in milliseconds, at the same rate and with the same timeout. */
async function measureBlackbox(
  dir: string,
  ca: string,
  monitors: number,
  urlOf: (index: number) => string,
): Promise<number> {
  const [config, caFile, address] = [join(dir, "blackbox.yaml"), join(dir, "blackbox-ca.pem"), "127.0.0.1:19115"];
  const http = { preferred_ip_protocol: "ip4", tls_config: { ca_file: caFile } };
  writeFileSync(caFile, ca);
  writeFileSync(config, JSON.stringify({ modules: { https: { prober: "http", timeout: "10s", http } } }));
  const args = [`--config.file=${config}`, `--web.listen-address=${address}`];
  return withProgram("prometheus-blackbox-exporter", args, `http://${address}/`, async (pid) => {
    const [started, cpuBefore] = [performance.now(), cpuSeconds(pid)];
    const probes: Promise<boolean>[] = [];
    for (let index = 0; index < monitors; index++) {
      await pause(Math.max(0, started + (index * INTERVAL_S * 1_000) / monitors - performance.now()));
      const probe = request(`http://${address}/probe?module=https&target=${encodeURIComponent(urlOf(index))}`);
      probes.push(probe.then(async ({ body }) => (await body.text()).includes("\nprobe_success 1") !== hangs(index)));
    }
    if ((await Promise.all(probes)).includes(false)) throw new Error("the blackbox exporter's results are wrong");
    return (1_000 * (cpuSeconds(pid) - cpuBefore)) / monitors;
  });
}
