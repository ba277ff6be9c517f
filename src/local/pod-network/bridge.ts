import { join } from "node:path";
import type { Machine } from "../control-plane.ts";
import { type Network, podAddresses } from "../network.ts";
import type { Process } from "../processes.ts";
import { run, succeeded } from "../run.ts";
import { waitUntilClear } from "../wait.ts";
import { isInClosedNetwork, networkNamespaceOf } from "./namespace.ts";

/** Addresses that a client on the node may send from, to look like one from the internet. */
const CLIENTS = "203.0.113.0/24";

async function ip(commands: string[], prefix: string[] = []): Promise<void> {
  const [program = "", ...args] = [...prefix, "ip", "-batch", "-"];
  succeeded("ip", await run(program, args, { input: commands.join("\n") }));
}

function bridgeOf(node: string): string {
  return `br-${node.split(".")[1]}`;
}

/** Makes 10.N.0.0/16 for the cluster that has claimed 127.N.0.0/16: a bridge for pods, and Services in the upper half. */
export async function createPodNetwork(claimed: Network): Promise<Network> {
  if (!isInClosedNetwork()) {
    throw new Error("The pod network needs a namespace of its own: use `npm run test:pods` or `--pod-network`");
  }
  const prefix = `10.${claimed.node.split(".")[1]}`;
  const [node, serviceRange] = [`${prefix}.0.1`, `${prefix}.128.0/17`];
  const bridge = bridgeOf(node);
  // A cluster whose process was killed leaves its bridge behind.
  await run("ip", ["link", "delete", bridge]);
  await ip([
    // Without a MAC address of its own, a bridge takes that of a port, and changes it as pods come and go.
    `link add ${bridge} address 02:00:00:00:00:01 type bridge`,
    `address add ${node}/17 dev ${bridge}`,
    `link set ${bridge} up`,
    `route replace local ${serviceRange} dev lo src ${node}`,
    `route replace local ${CLIENTS} dev lo`,
  ]);
  return {
    node,
    serviceRange,
    proxyService: `${prefix}.128.10`,
    proxyPorts: { http: 80, https: 443 },
    dnsPort: 53,
    frontProxy: "203.0.113.2",
    isolatesPods: true,
    nextPodAddress: podAddresses(prefix),
    release: claimed.release,
  };
}

/** Starts a process that holds a new network namespace, which has this address on the cluster's bridge. */
export async function startPodNamespace({ dir, network, processes }: Machine, address: string): Promise<Process> {
  const holder = processes.start(["unshare", "--net", "sleep", "infinity"], {
    log: join(dir, "logs", "stand-in.log"),
    env: { PATH: process.env.PATH },
  });
  try {
    const isShared = (): boolean => networkNamespaceOf(holder.pid) === networkNamespaceOf("self");
    await waitUntilClear(() => (isShared() ? "unshare has made no namespace" : undefined), { intervalMs: 5 });
    const port = `pod${holder.pid}`;
    await ip([
      `link add ${port} type veth peer name eth0 netns ${holder.pid}`,
      `link set ${port} master ${bridgeOf(network.node)} up`,
    ]);
    await ip(
      [
        "link set lo up",
        `address add ${address}/17 dev eth0`,
        "link set eth0 up",
        `route add default via ${network.node}`,
      ],
      ["nsenter", `--target=${holder.pid}`, "--net"],
    );
    return holder;
  } catch (error) {
    await holder.stop();
    throw error;
  }
}
