import { join } from "node:path";
import type { Machine } from "./control-plane.ts";
import { PORTS } from "./network.ts";
import { lastLines, readLog } from "./processes.ts";
import { program } from "./programs.ts";
import { ask } from "./stand-in/dns.ts";
import { waitUntilClear } from "./wait.ts";

/**
 * Starts Pebble's programmable name server for `.test` and `.localhost`. By default every name resolves to the proxy.
 */
export async function startTestDns({ dir, network, processes, signal }: Machine): Promise<void> {
  const log = join(dir, "logs", "pebble-challtestsrv.log");
  const server = processes.start(
    [
      await program("pebble-challtestsrv"),
      `-dnsserver=${network.node}:${PORTS.testDns}`,
      `-management=${network.node}:${PORTS.testDnsManagement}`,
      `-defaultIPv4=${network.proxyService}`,
      ...["defaultIPv6", "http01", "https01", "tlsalpn01", "doh"].map((unused) => `-${unused}=`),
    ],
    { log },
  );
  await waitUntilClear(
    async () => {
      if (!server.isRunning()) throw new Error(`pebble-challtestsrv exited:\n${lastLines(readLog(log))}`);
      const { answers } = await ask({ address: network.node, port: PORTS.testDns }, { type: "A", name: "ready.test" });
      return answers?.length ? undefined : "pebble-challtestsrv does not answer";
    },
    { signal },
  );
}
