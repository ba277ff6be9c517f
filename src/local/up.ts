import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync } from "node:fs";
import { describeError } from "../runtime/errors.ts";
import { type LocalCluster, requireLinux, startCluster } from "./cluster.ts";
import { applyExamples, type SignIn } from "./examples.ts";
import { hostPort, isFree } from "./network.ts";
import { installQuickStart } from "./packages.ts";
import { isInClosedNetwork, runInClosedNetwork, whyNoPodNetwork } from "./pod-network/namespace.ts";
import { buildMissing, type Packages } from "./programs.ts";
import { PORTAL_DOMAIN, PROXY_PORTS } from "./release.ts";
import { beginSession, requireNoSession, statePath, stopCommand, writeEnv } from "./session.ts";

export interface UpOptions {
  detach: boolean;
  podNetwork: boolean;
  helmArgs: string[];
}

/** The IPC messages from a detached cluster to the command that started it. */
type Report = { line: string } | { error: string } | { ready: true };

function report(message: Report): void {
  if (process.connected) process.send?.(message);
}

function say(line: string): void {
  console.log(line);
  report({ line });
}

async function requireFreePorts(): Promise<void> {
  for (const port of Object.values(PROXY_PORTS)) {
    const endpoint = { address: "127.0.0.1", port };
    if (await isFree(endpoint)) continue;
    throw new Error(
      `${hostPort(endpoint)} is in use, and the proxy needs it. Stop what listens there; "ss -ltnp sport = ${port}" names it.`,
    );
  }
}

async function welcome(cluster: LocalCluster, { email, password }: SignIn): Promise<string> {
  const { stdout } = await cluster.kubectl(["get", "charon", "--all-namespaces"]);
  if (isInClosedNetwork()) {
    return `
${stdout}
Charon is running in a network of its own, which "in-cluster" enters. Try:

  . .local/env
  in-cluster curl --cacert "$CHARON_CA" https://hello.localhost/
  in-cluster kubectl get pods -A -o wide

The portal at https://${PORTAL_DOMAIN}/ admits ${email} with the password ${password}
`;
  }
  return `
${stdout}
Charon is running. Try:

  . .local/env
  curl --cacert "$CHARON_CA" https://hello.localhost:${PROXY_PORTS.https}/
  curl -i http://hello.localhost:${PROXY_PORTS.http}/
  kubectl get charon -A

Sign in to the portal, or to https://private.localhost:${PROXY_PORTS.https}/, in a browser:

  portal    https://${PORTAL_DOMAIN}:${PROXY_PORTS.https}/
  email     ${email}
  password  ${password}
`;
}

async function serve({ helmArgs, podNetwork }: UpOptions, packages: Packages): Promise<void> {
  const interrupt = new AbortController();
  const { signal } = interrupt;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interrupt.abort());
  beginSession();
  let cluster: LocalCluster | undefined;
  try {
    say("Starting Kubernetes and installing the chart");
    cluster = await startCluster({
      dir: statePath("cluster"),
      interactive: true,
      helmArgs,
      podNetwork,
      packages,
      signal,
    });
    await writeEnv(cluster, packages);
    say("Applying examples/");
    say(await welcome(cluster, await applyExamples(cluster, signal)));
    say(process.connected ? `Stop it with "${stopCommand()}".` : "Stop it with Ctrl-C.");
    report({ ready: true });
    if (!signal.aborted) await once(signal, "abort");
  } catch (error) {
    if (!signal.aborted) throw new Error(`${describeError(error)}\nLogs are in ${statePath("cluster", "logs")}`);
  } finally {
    await cluster?.stop();
  }
}

/** Runs this same command again in the background, and shows its progress until it is ready. */
async function serveDetached(): Promise<void> {
  mkdirSync(statePath(), { recursive: true });
  const log = openSync(statePath("up.log"), "w", 0o600);
  const [, entry = "", ...args] = process.argv;
  const child = fork(
    entry,
    args.filter((arg) => arg !== "--detach"),
    { detached: true, stdio: ["ignore", log, log, "ipc"] },
  );
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => child.kill());
  await new Promise<void>((resolve, reject) => {
    let failure = `The local cluster stopped before it was ready; see ${statePath("up.log")}`;
    child.on("close", () => reject(new Error(failure)));
    child.on("message", (message: Report) => {
      if ("line" in message) console.log(message.line);
      else if ("error" in message) failure = message.error;
      else resolve();
    });
  });
  child.disconnect();
  child.unref();
}

/** Runs this same command again in a closed network. Nothing can be downloaded there, so all is fetched before. */
async function serveInClosedNetwork(): Promise<void> {
  const obstacle = await whyNoPodNetwork();
  if (obstacle) throw new Error(`The pod network cannot run here: ${obstacle}`);
  process.exitCode = await runInClosedNetwork(process.argv);
}

export async function up(options: UpOptions): Promise<void> {
  try {
    requireLinux();
    requireNoSession();
    if (!options.podNetwork) await requireFreePorts();
    const packages = await installQuickStart(say);
    await buildMissing(say, packages);
    if (options.podNetwork && !isInClosedNetwork()) await serveInClosedNetwork();
    else await (options.detach ? serveDetached() : serve(options, packages));
  } catch (error) {
    report({ error: describeError(error) });
    throw error;
  }
}
