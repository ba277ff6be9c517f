import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Agent, request } from "undici";
import { DAY, SECOND } from "../api/units.ts";
import type { ControlPlane, Machine } from "./control-plane.ts";
import { PORTS } from "./network.ts";
import { lastLines, readLog } from "./processes.ts";
import { program } from "./programs.ts";
import { waitUntilClear } from "./wait.ts";

export interface PebbleOptions {
  /** Overrides fields of Pebble's config file. */
  config?: object;
  /** Overrides Pebble's `PEBBLE_*` environment variables. */
  env?: Record<string, string>;
}

export interface Pebble {
  directory: string;
  management: string;
  /** The PEM of the CA that signed Pebble's own HTTPS certificate. */
  caBundle: string;
  /** The PEM of the root of the certificates that Pebble issues. */
  root: string;
  /** How many orders Pebble has accepted. */
  orders(): number;
  log(): string;
}

const PROFILES = {
  default: { description: "90 days", validityPeriod: (90 * DAY) / SECOND },
  shortlived: { description: "Six days", validityPeriod: (6 * DAY) / SECOND },
};

/** A real ACME server, which validates through the proxy Service and the pods' name server. */
export async function startPebble(
  { dir, network: { node, proxyPorts, dnsPort }, processes, signal }: Machine,
  { tlsFiles, connection }: ControlPlane,
  options: PebbleOptions = {},
): Promise<Pebble> {
  const [configPath, logPath] = [join(dir, "pebble.json"), join(dir, "logs", "pebble.log")];
  const config = {
    listenAddress: `${node}:${PORTS.acme}`,
    managementListenAddress: `${node}:${PORTS.acmeManagement}`,
    // The API server's certificate already names the node's address.
    certificate: tlsFiles.cert,
    privateKey: tlsFiles.key,
    httpPort: proxyPorts.http,
    tlsPort: proxyPorts.https,
    keyAlgorithm: "ecdsa",
    profiles: PROFILES,
    // With 0, no Retry-After is sent while an order or an authorization is being processed.
    retryAfter: { authz: 0, order: 0 },
    ...options.config,
  };
  writeFileSync(configPath, JSON.stringify({ pebble: config }));
  const server = processes.start([await program("pebble"), `-config=${configPath}`, `-dnsserver=${node}:${dnsPort}`], {
    log: logPath,
    env: { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "5", ...options.env },
  });

  const log = (): string => readLog(logPath);
  const [management, caBundle] = [`https://${config.managementListenAddress}`, String(connection.ca)];
  const dispatcher = new Agent({ connect: { ca: caBundle } });
  let root = "";
  await waitUntilClear(
    async () => {
      if (!server.isRunning()) throw new Error(`Pebble exited:\n${lastLines(log())}`);
      root = await request(`${management}/roots/0`, { dispatcher, signal }).then(
        ({ body }) => body.text(),
        () => "",
      );
      return root ? undefined : "Pebble does not answer";
    },
    { signal },
  ).finally(() => dispatcher.close());
  const orders = (): number => log().match(/Added order /g)?.length ?? 0;
  return { directory: `https://${config.listenAddress}/dir`, management, caBundle, root, orders, log };
}
