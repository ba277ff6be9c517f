import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { request } from "undici";
import { CERTIFICATES } from "../../src/api/certificate.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { routingSettingsOf } from "../../src/api/settings/routing.ts";
import { snapshot } from "../../src/cli/snapshot.ts";
import { Plan } from "../../src/dataplane/plan/plan.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { claimNetwork } from "../../src/local/network.ts";
import { Processes } from "../../src/local/processes.ts";
import { program } from "../../src/local/programs.ts";
import { RELEASE } from "../../src/local/release.ts";
import { waitUntilClear } from "../../src/local/wait.ts";
import { findInstall } from "../../src/platform/kube/find-install.ts";
import type { Sensitive } from "../../src/platform/pki/sensitive.ts";
import { NAMESPACE } from "../stage.ts";

/** Routes by domain, and certificates, as Caddy's own JSON. */
export interface Contents {
  sites: Map<string, object[]>;
  certificates: Map<string, { certificate: string; key: string }>;
}

/** What the proxies hold apart from the portal, worked out from the cluster. */
export async function contentsOf({ client }: LocalCluster): Promise<Contents> {
  const { config } = await findInstall(client, RELEASE.namespace, RELEASE.namespace);
  const store = await snapshot(client, [PROXY_HOSTS, CERTIFICATES], []);
  const done = new AbortController();
  const settings = routingSettingsOf(config, RELEASE.namespace);
  const contents: Contents = { sites: new Map(), certificates: new Map() };
  for (const { table, key, value, substitute } of new Plan({ store, settings, signal: done.signal }).refresh().put) {
    if (!key.startsWith(`${NAMESPACE}/`)) continue;
    if (table === "sites") {
      // The substitute forwards with reverse_proxy, which needs none of the proxy's tables.
      const { domains, routes } = (substitute?.().value ?? value) as { domains: string[]; routes: object[] };
      for (const domain of domains) contents.sites.set(domain, routes);
    } else if (table === "keyPairs") {
      const pair = value as { chain: string; key: Sensitive };
      contents.certificates.set(key, { certificate: pair.chain, key: pair.key.reveal() });
    }
  }
  done.abort();
  return contents;
}

/** The variables that the routes read, which Charon's own handler sets otherwise. */
const VARIABLES = {
  handler: "vars",
  charon_scheme: "{http.request.scheme}",
  charon_host: "{http.request.host}",
  charon_port: "8443",
};

/** Each site's routes under a host matcher of its own, as other Caddy controllers write them. */
export function caddyConfig(address: string, { sites, certificates }: Contents): string {
  const routes = [...sites].map(([domain, own]) => ({
    match: [{ host: [domain] }],
    handle: [{ handler: "subroute", routes: own }],
    terminal: true,
  }));
  return serving(address, [{ handle: [VARIABLES] }, ...routes], certificates);
}

/** A client that asks for an unknown name, as wrk does, gets the certificate of `anyName`. */
export function serving(
  address: string,
  routes: object[],
  certificates: Contents["certificates"],
  anyName?: string,
): string {
  const https = {
    listen: [`${address}:8443`],
    protocols: ["h1", "h2"],
    automatic_https: { disable: true },
    tls_connection_policies: [{ fallback_sni: anyName }],
    logs: {},
    routes,
  };
  const tls = { certificates: { load_pem: [...certificates.values()] }, disable_ocsp_stapling: true };
  const config = {
    admin: { listen: `${address}:2019`, origins: [`${address}:2019`], config: { persist: false } },
    apps: { tls, http: { servers: { https } } },
  };
  return JSON.stringify(config, (_, value) =>
    value?.handler === "reverse_proxy" ? { ...value, stream_close_delay: "1h" } : value,
  );
}

export interface Caddy {
  address: string;
  pid: number;
  /** A full reload through the admin API. */
  load(config: string): Promise<void>;
}

/** Runs the proxy's own binary as an ordinary Caddy, with Go's default garbage collection. */
export async function withPlainCaddy<T>(cluster: LocalCluster, use: (caddy: Caddy) => Promise<T>): Promise<T> {
  const { node: address, release } = await claimNetwork();
  const dir = mkdtempSync(join(cluster.dir, "caddy-"));
  const processes = new Processes();
  async function load(body: string): Promise<void> {
    const headers = { "content-type": "application/json" };
    const answer = await request(`http://${address}:2019/load`, { method: "POST", headers, body, reset: true });
    const text = await answer.body.text();
    if (answer.statusCode !== 200) throw new Error(`Caddy refused its config: ${text}`);
  }
  try {
    const empty = caddyConfig(address, { sites: new Map(), certificates: new Map() });
    writeFileSync(join(dir, "caddy.json"), empty);
    const argv = [await program("charon-proxy"), "run", "--config", join(dir, "caddy.json")];
    const { pid } = processes.start(argv, { log: join(dir, "log"), env: { HOME: dir, GOGC: "100" } });
    await waitUntilClear(() => load(empty).then(() => undefined, String), { timeoutMs: 20_000 });
    return await use({ address, pid, load });
  } finally {
    await processes.stop();
    await release();
  }
}
