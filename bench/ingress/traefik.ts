import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { installFromConda } from "../../bin/conda.js";
import type { ResourceType } from "../../src/api/object.ts";
import type { LocalCluster } from "../../src/local/cluster.ts";
import { hostPort } from "../../src/local/network.ts";
import { lastLines, Processes, readLog } from "../../src/local/processes.ts";
import { run, succeeded } from "../../src/local/run.ts";
import { waitUntilClear } from "../../src/local/wait.ts";
import { Contender } from "./contender.ts";

const PACKAGE = "traefik=3.7";
const PORT = 16_180;
const CLASS = "traefik";

const INGRESS_CLASSES: ResourceType = {
  apiVersion: "networking.k8s.io/v1",
  kind: "IngressClass",
  plural: "ingressclasses",
  namespaced: false,
};

/** Installs Traefik from conda-forge unless it is cached, prints its version, and returns its path. */
export async function installTraefik(): Promise<string> {
  const path = join(await installFromConda(PACKAGE), "bin", "traefik");
  const output = await run(path, ["version"]);
  succeeded("traefik version", output);
  console.log(`Traefik ${/^Version:\s*(\S+)/.exec(output.stdout)?.[1]}`);
  return path;
}

/** Without a default certificate Traefik makes an RSA key at every change, which would be most of its time. */
function writeDefaultCertificate(dir: string): string {
  const [certFile, keyFile] = ["crt", "key"].map((type) => join(dir, "pki", `apiserver.${type}`));
  const path = join(dir, "traefik-tls.yaml");
  writeFileSync(path, JSON.stringify({ tls: { stores: { default: { defaultCertificate: { certFile, keyFile } } } } }));
  return path;
}

/** Runs Traefik against the cluster's API server for as long as `use` takes. It listens on one loopback port. */
export async function withTraefik<T>(
  path: string,
  cluster: LocalCluster,
  use: (traefik: Contender) => Promise<T>,
): Promise<T> {
  const spec = { controller: "traefik.io/ingress-controller" };
  await cluster.client.create(INGRESS_CLASSES, { metadata: { name: CLASS }, spec });
  const listener = { address: new URL(cluster.connection.server).hostname, port: PORT };
  const args = [
    `--entryPoints.web.address=${hostPort(listener)}`,
    "--global.checkNewVersion=false",
    "--global.sendAnonymousUsage=false",
    "--providers.providersThrottleDuration=0s",
    "--providers.kubernetesIngress.throttleDuration=0s",
    // It then dials the Service's address, as Charon does. An EndpointSlice may not hold a loopback address.
    "--providers.kubernetesIngress.nativeLBByDefault=true",
    `--providers.file.filename=${writeDefaultCertificate(cluster.dir)}`,
    "--providers.file.watch=false",
  ];
  const log = join(cluster.dir, "logs", "traefik.log");
  const processes = new Processes();
  const traefik = new Contender(cluster, CLASS, [listener]);
  try {
    const server = processes.start([path, ...args], { log, cwd: cluster.dir, env: { KUBECONFIG: cluster.kubeconfig } });
    await waitUntilClear(() => {
      if (!server.isRunning()) throw new Error(`Traefik exited:\n${lastLines(readLog(log))}`);
      return traefik.untilAnswers("absent", 404, () => 100).then(() => undefined, String);
    });
    return await use(traefik);
  } finally {
    await traefik.close();
    await processes.stop();
  }
}
