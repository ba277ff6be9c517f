import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

export interface Endpoint {
  address: string;
  port: number;
}

/** One cluster's /16: the node first, then pods, and Services in the upper half. */
export interface Network {
  node: string;
  serviceRange: string;
  /** The proxy Service's cluster IP. It is fixed, since DNS must know it before the chart is installed. */
  proxyService: string;
  proxyPorts: { http: number; https: number };
  /** The port of the pods' name server, on the node's address. */
  dnsPort: number;
  /** The one client address whose X-Forwarded-For the proxy believes. */
  frontProxy: string;
  /** Whether each pod has a network namespace of its own, rather than an address on loopback. */
  isolatesPods: boolean;
  nextPodAddress(): string;
  release(): void;
}

/** Ports on the node's address. None is a program's default port, which another process may hold on all addresses. */
export const PORTS = {
  claim: 16_000,
  etcd: 16_379,
  etcdPeer: 16_380,
  apiServer: 16_443,
  kubelet: 16_250,
  dns: 16_053,
  testDns: 16_054,
  testDnsManagement: 16_055,
  acme: 16_140,
  acmeManagement: 16_150,
} as const;

/** The proxy pods' own ports. On loopback its Service has the same, since lower ones need root. */
export const PROXY_PORTS = { http: 8080, https: 8443 } as const;

const FIRST_BLOCK = 100;
const BLOCKS = 150;

export function hostPort({ address, port }: Endpoint): string {
  return `${address}:${port}`;
}

export function podAddresses(prefix: string): () => string {
  let pods = 0;
  return () => {
    const index = pods++;
    return `${prefix}.${1 + (Math.floor(index / 250) % 127)}.${1 + (index % 250)}`;
  };
}

/**
 * Reserves a free 127.N.0.0/16 by listening on a port in it, so the kernel settles races and a crash leaves no stale
 * lock.
 */
export async function claimNetwork(): Promise<Network> {
  const offset = randomInt(BLOCKS);
  for (let attempt = 0; attempt < BLOCKS; attempt++) {
    const prefix = `127.${FIRST_BLOCK + ((offset + attempt) % BLOCKS)}`;
    const node = `${prefix}.0.1`;
    const claim = createServer((socket) => socket.destroy());
    try {
      await once(claim.listen(PORTS.claim, node), "listening");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") continue;
      throw error;
    }
    return {
      node,
      serviceRange: `${prefix}.128.0/17`,
      proxyService: `${prefix}.128.10`,
      proxyPorts: PROXY_PORTS,
      dnsPort: PORTS.dns,
      frontProxy: "127.0.0.2",
      isolatesPods: false,
      nextPodAddress: podAddresses(prefix),
      release: () => claim.close(),
    };
  }
  throw new Error(`Port ${PORTS.claim} is in use on every loopback address; stop the program that listens on it`);
}

export async function isFree({ address, port }: Endpoint): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, address), "listening");
  } catch {
    return false;
  }
  await once(server.close(), "close");
  return true;
}
