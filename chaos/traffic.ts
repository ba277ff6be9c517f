import type { LocalPod } from "../src/local/cluster.ts";
import { PROXY_PORTS } from "../src/local/release.ts";
import { pause } from "../src/runtime/backoff.ts";
import { APP_ANSWER, EDITION_HEADER } from "./app.ts";
import type { Visit } from "./checks/visits.ts";
import { CANARY, CLIENTS, CONTESTED, domainOf, INGRESS_DOMAINS, ingressOf, STEADY_DOMAINS } from "./edits.ts";
import { HOSTILE_ANSWER } from "./hostile/tenant.ts";
import { Random } from "./random.ts";
import { ask } from "./request.ts";
import type { Stage } from "./stage.ts";

type Errand = Pick<Visit, "domain" | "client" | "scheme">;

/** One anonymous request, straight to a proxy pod. HTTPS is verified. */
export async function visit({ trust }: Stage, pod: LocalPod, errand: Errand): Promise<Visit> {
  const { domain, client, scheme } = errand;
  const from = Date.now();
  const { status, headers, body, serial } = await ask({
    protocol: `${scheme}:`,
    host: pod.address,
    port: PROXY_PORTS[scheme],
    localAddress: client,
    headers: { host: domain },
    ...{ servername: domain, secureContext: trust },
  });
  const edition = Number(headers[EDITION_HEADER]) || undefined;
  const outcome = String(status || body);
  const reached = { passed: body === APP_ANSWER, hijacked: body === HOSTILE_ANSWER };
  return { ...errand, ...reached, pod: pod.name, from, until: Date.now(), outcome, edition, serial };
}

/** Each lane sends one request at a time to each proxy. Most go without TLS, which costs less. */
const LANES = [
  { domains: STEADY_DOMAINS, httpsPercent: 100, pauseMs: 100 },
  {
    domains: [...CONTESTED, ...INGRESS_DOMAINS, ...[CANARY, ingressOf(CANARY)].map(domainOf)],
    httpsPercent: 10,
    pauseMs: 20,
  },
];

export interface Traffic {
  /** The requests that have ended since the last call. */
  take(): Visit[];
  stop(): Promise<void>;
}

export function startTraffic(stage: Stage, seed: number): Traffic {
  const stopping = new AbortController();
  const visits: Visit[] = [];
  const random = new Random(`traffic ${seed}`);
  const running = stage.cluster.pods("proxy").flatMap((pod) =>
    LANES.map(async ({ domains, httpsPercent, pauseMs }) => {
      while (!stopping.signal.aborted) {
        const scheme = random.chance(httpsPercent) ? "https" : "http";
        visits.push(await visit(stage, pod, { domain: random.pick(domains), client: random.pick(CLIENTS), scheme }));
        await pause(pauseMs);
      }
    }),
  );
  async function stop(): Promise<void> {
    stopping.abort();
    await Promise.all(running);
  }
  return { take: () => visits.splice(0), stop };
}
