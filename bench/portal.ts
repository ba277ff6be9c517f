import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { loadavg } from "node:os";
import { join } from "node:path";
import { Client, type Dispatcher, request } from "undici";
import { CHARON_USERS, type CharonUser } from "../src/api/charon-user.ts";
import { SECRETS, secretData } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { changeAccount } from "../src/features/portal/auth/account.ts";
import { addApiKey } from "../src/features/portal/auth/grants.ts";
import type { LocalCluster, LocalPod } from "../src/local/cluster.ts";
import { PORTAL_DOMAIN, RELEASE } from "../src/local/release.ts";
import { waitUntilClear } from "../src/local/wait.ts";
import { forEachOf, percentile, rounded, say, verdict } from "./measure.ts";
import { create, onStage, untilAll, untilQuiet } from "./stage.ts";
import { load } from "./wrk.ts";

const SCRIPT = join(import.meta.dirname, "signed-in.lua");
const CREDENTIALS = { email: "bench@example.com", password: "only for this benchmark" };
const UPSTREAM_HOSTS = 200;
const SAMPLES = 300;
const WARM_UP = 20;
const fails = (index: number): boolean => index % 19 === 18;

type Ask = (path: string, more?: Partial<Dispatcher.RequestOptions>) => Promise<Dispatcher.ResponseData>;

/** A signed-in host's throughput beside an open one's, then the aggregated route's latency. */
export async function portal([monitors = 10_000, rounds = 9]: number[] = []): Promise<void> {
  await onStage({}, async (cluster) => {
    const [pod] = cluster.pods("proxy");
    if (!pod) throw new Error("no proxy runs");
    const connect = { ca: await cluster.ca(), servername: PORTAL_DOMAIN };
    const client = new Client(`https://${pod.address}:8443`, { connect, allowH2: false });
    const ask: Ask = (path, more) =>
      client.request({ method: "GET", path, ...more, headers: { host: PORTAL_DOMAIN, ...more?.headers } });
    try {
      const key = await addAdmin(cluster, ask);
      await compareHosts(cluster, pod, ask, rounds);
      await timeAggregated(cluster, ask, key, monitors);
    } finally {
      await client.destroy();
    }
  });
}

/** Returns an API key that works. */
async function addAdmin({ client }: LocalCluster, ask: Ask): Promise<string> {
  const metadata = { namespace: RELEASE.namespace, name: "bench" };
  await client.create(SECRETS, { metadata, data: secretData({ password: CREDENTIALS.password }) });
  const spec = CHARON_USERS.spec.parse({ email: CREDENTIALS.email, role: "Admin", passwordSecret: "bench" });
  const user = await client.create<CharonUser>(CHARON_USERS, { metadata: { name: "bench" }, spec });
  const { result: key } = await changeAccount(client, RELEASE.namespace, user, (it) => addApiKey(it, user, "bench"));
  await waitUntilClear(async () => {
    const answer = await ask("/api/v1/me", { headers: { authorization: `Bearer ${key}` } }).catch(() => undefined);
    await answer?.body.dump();
    return answer?.statusCode === 200 ? undefined : `the portal answers ${answer?.statusCode}`;
  });
  return key;
}

/** Returns the guarded host's Cookie header. */
async function signIn(pod: LocalPod, ask: Ask): Promise<string> {
  async function followed(answer: Dispatcher.ResponseData): Promise<{ to: URL; cookie: string }> {
    const text = await answer.body.text();
    if (!answer.headers.location) throw new Error(`signing in stopped at ${answer.statusCode}: ${text.slice(0, 200)}`);
    const cookie = [answer.headers["set-cookie"]].flat()[0]?.split(";")[0] ?? "";
    return { to: new URL(String(answer.headers.location)), cookie };
  }
  const origin = `http://${pod.address}:8080`;
  const start = await followed(await request(origin, { headers: { host: "guarded.test" } }));
  const body = String(new URLSearchParams({ ...Object.fromEntries(start.to.searchParams), ...CREDENTIALS }));
  const form = { "content-type": "application/x-www-form-urlencoded" };
  const { to } = await followed(await ask("/login", { method: "POST", headers: form, body }));
  const headers = { host: "guarded.test", cookie: start.cookie };
  return (await followed(await request(origin + to.pathname + to.search, { headers }))).cookie;
}

/** Each round loads both hosts for a second, in alternating order. The ratio is the median of the rounds' own. */
async function compareHosts(cluster: LocalCluster, pod: LocalPod, ask: Ask, rounds: number): Promise<void> {
  for (const name of ["open", "guarded"]) {
    const spec = { domains: [`${name}.test`], upstream: { service: "app" }, tls: { enabled: false }, monitor: false };
    await create(cluster, PROXY_HOSTS, name, { ...spec, login: name === "guarded" });
  }
  await untilAll(cluster, PROXY_HOSTS, 2);
  const cookie = await signIn(pod, ask);
  say("measuring throughput");
  const results: { open: number; guarded: number }[] = [];
  for (let round = 0; round <= rounds; round++) {
    const result = { open: 0, guarded: 0 };
    // The script asks for JSON, so a lost login would be a 401, which voids the run, rather than a redirect.
    for (const name of round % 2 ? (["open", "guarded"] as const) : (["guarded", "open"] as const))
      result[name] = (await load(pod, SCRIPT, `${name}.test ${cookie}`, 1)).perSecond;
    if (round > 0) results.push(result);
  }
  const ratios = results.map(({ open, guarded }) => guarded / open);
  const ratio = (share: number): number => rounded(percentile(ratios, share), 2);
  const rate = (name: "open" | "guarded"): number =>
    Math.round(
      percentile(
        results.map((result) => result[name]),
        0.5,
      ),
    );
  console.table([
    {
      "open/s": rate("open"),
      "signed in/s": rate("guarded"),
      ratio: ratio(0.5),
      quartiles: `${ratio(0.25)} to ${ratio(0.75)}`,
      "load average": loadavg()[0],
    },
  ]);
  verdict("a signed-in host has at least half an open one's throughput", percentile(ratios, 0.5) >= 0.5);
}

async function startTarget(index: number): Promise<Server> {
  const server = createServer(({ url = "" }, response) =>
    response.writeHead(fails(Number(url.slice(1))) ? 500 : 200).end(),
  );
  await once(server.listen(0, `127.0.1.${index + 1}`), "listening");
  return server;
}

/** As an admin, through a proxy and either replica, while the monitors go on checking. */
async function timeAggregated(cluster: LocalCluster, ask: Ask, key: string, monitors: number): Promise<void> {
  const targets = await Promise.all(Array.from({ length: UPSTREAM_HOSTS }, (_, index) => startTarget(index)));
  const origins = targets
    .map((target) => target.address() as AddressInfo)
    .map(({ address, port }) => `http://${address}:${port}`);
  const headers = { authorization: `Bearer ${key}` };
  const aggregated = async (query: string): Promise<string> => {
    const { statusCode, body } = await ask(`/api/v1/uptime/hosts/aggregated${query}`, { headers });
    if (statusCode !== 200) throw new Error(`the aggregated route answers ${statusCode}: ${await body.text()}`);
    return body.text();
  };
  try {
    say(`making ${monitors} monitors`);
    await forEachOf(monitors, (index) => {
      return create(cluster, UPTIME_MONITORS, `m${index}`, {
        url: `${origins[index % UPSTREAM_HOSTS]}/${index}`,
        failureThreshold: 1,
      });
    });
    await untilAll(cluster, UPTIME_MONITORS, monitors - Math.floor(monitors / 19), "Up");
    await untilQuiet(cluster);
    const groups: { monitor_count: number }[] = JSON.parse(await aggregated("?per_page=1000")).aggregated_hosts;
    const counted = groups.reduce((sum, group) => sum + group.monitor_count, 0);
    if (counted !== monitors) throw new Error(`the aggregated route counts ${counted} monitors`);
    say("measuring the aggregated route");
    const samples: number[] = [];
    for (let sample = -WARM_UP; sample < SAMPLES; sample++) {
      const started = performance.now();
      await aggregated("");
      if (sample >= 0) samples.push(performance.now() - started);
    }
    const ms = (share: number): number => rounded(percentile(samples, share));
    console.table([
      { monitors, "p50 ms": ms(0.5), "p95 ms": ms(0.95), "p99 ms": ms(0.99), "load average": loadavg()[0] },
    ]);
    verdict("the aggregated route answers in under 50 ms at the 95th percentile", percentile(samples, 0.95) < 50);
  } finally {
    for (const target of targets) target.close().closeAllConnections();
  }
}
