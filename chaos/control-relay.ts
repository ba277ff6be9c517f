import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { CONTROL_PORT } from "../src/dataplane/fleet/control-client.ts";
import type { LocalCluster } from "../src/local/cluster.ts";
import { projectPath } from "../src/local/project.ts";
import { waitUntilClear } from "../src/local/wait.ts";

/** Where the proxies take control connections in a chaos run, so that the relay can have the usual port. */
const HIDDEN_PORT = 19_443;
const PROXIES = 2;

interface Connection {
  address: string;
  operator: Socket;
  proxy: Socket;
}

/** One process cannot reach one proxy's control port. */
interface Partition {
  pid: number;
  address: string;
  held: Set<Connection>;
}

/**
 * Passes bytes between the operators and each proxy's control port. Loopback has no route to take away, so this is
 * where a partition is made.
 */
export class ControlRelay {
  readonly #servers: Server[] = [];
  readonly #connections = new Set<Connection>();
  #partition: Partition | undefined;

  /** Installs a copy of the chart that differs only in the proxies' control port, and listens in front of each. */
  async install(cluster: LocalCluster): Promise<void> {
    const listen = async (): Promise<void> => {
      await waitUntilClear(() => (cluster.pods("proxy").length < PROXIES ? "the proxies have no pods" : undefined));
      for (const { address } of cluster.pods("proxy")) {
        const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.#accept(address, socket));
        this.#servers.push(server);
        await once(server.listen(CONTROL_PORT, address), "listening");
      }
    };
    await Promise.all([cluster.upgrade({}, { chart: chartWithHiddenPort(cluster.dir) }), listen()]);
    await cluster.restartControllers();
  }

  /**
   * While `work` runs, nothing passes between the process and the proxy at this address, and neither is told. What they
   * sent arrives afterwards, as TCP would deliver it. `work` can ask how many connections are being held.
   */
  async whileCut<T>(pid: number, address: string, work: (held: () => number) => Promise<T>): Promise<T> {
    const partition = { pid, address, held: new Set<Connection>() };
    this.#partition = partition;
    try {
      for (const connection of this.#connections) this.#holdIfCut(connection);
      return await work(() => partition.held.size);
    } finally {
      this.#partition = undefined;
      for (const { operator, proxy } of partition.held) operator.pipe(proxy).pipe(operator);
    }
  }

  stop(): void {
    for (const server of this.#servers) server.close();
    for (const { operator, proxy } of this.#connections) for (const socket of [operator, proxy]) socket.destroy();
  }

  #accept(address: string, operator: Socket): void {
    const proxy = connect({ host: address, port: HIDDEN_PORT, noDelay: true, allowHalfOpen: true });
    const connection = { address, operator, proxy };
    this.#connections.add(connection);
    operator.on("error", () => proxy.destroy()).on("close", () => this.#connections.delete(connection));
    proxy.on("error", () => operator.destroy());
    operator.pipe(proxy).pipe(operator);
    this.#holdIfCut(connection);
  }

  #holdIfCut(connection: Connection): void {
    const { address, operator, proxy } = connection;
    if (this.#partition?.address !== address || !hasDialled(this.#partition.pid, operator.remotePort)) return;
    this.#partition.held.add(connection);
    operator.unpipe(proxy);
    proxy.unpipe(operator);
  }
}

function chartWithHiddenPort(dir: string): string {
  const chart = join(dir, "chart");
  cpSync(projectPath("charts", "charon"), chart, { recursive: true });
  const path = join(chart, "templates", "proxy-config.yaml");
  const [template, usual] = [readFileSync(path, "utf8"), new RegExp(`("control_listen".*):${CONTROL_PORT}`)];
  if (!usual.test(template)) throw new Error(`${path} does not set control_listen to port ${CONTROL_PORT}`);
  writeFileSync(path, template.replace(usual, `$1:${HIDDEN_PORT}`));
  return chart;
}

/** Whether the connection from this port to a control port is the process's. On loopback all have one source address. */
function hasDialled(pid: number, port = 0): boolean {
  const suffix = (number: number): string => `:${number.toString(16).toUpperCase().padStart(4, "0")}`;
  const sockets = readFileSync("/proc/net/tcp", "utf8")
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, local, remote]) => local?.endsWith(suffix(port)) && remote?.endsWith(suffix(CONTROL_PORT)))
    .map((fields) => `socket:[${fields[9]}]`);
  const files = unlessGone(() => readdirSync(`/proc/${pid}/fd`)) ?? [];
  return files.some((file) => sockets.includes(unlessGone(() => readlinkSync(`/proc/${pid}/fd/${file}`)) ?? ""));
}

/** A process may close a file, or end, while its files are read. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}
