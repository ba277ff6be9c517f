import { randomBytes } from "node:crypto";
import { SECRETS } from "../../src/api/core.ts";
import { loadContext } from "../../src/cli/kubeconfig.ts";
import { program } from "../../src/local/programs.ts";
import { RELEASE } from "../../src/local/release.ts";
import { run } from "../../src/local/run.ts";
import { KubeClient } from "../../src/platform/kube/client.ts";

function endpoint(hostPort) {
  const { hostname, port } = new URL(`tcp://${hostPort}`);
  return { address: hostname.replace(/^\[|\]$/g, ""), port: Number(port) };
}

/** The cluster that CHARON_TEST_KUBECONFIG names, with Charon already installed. None if that is unset. */
export async function existingCluster(options) {
  const { CHARON_TEST_KUBECONFIG: kubeconfig, CHARON_HTTP, CHARON_HTTPS } = process.env;
  if (!kubeconfig) return undefined;
  if (typeof options === "function" || Object.keys(options).length > 0) {
    throw new Error("This file configures a cluster of its own; unset CHARON_TEST_KUBECONFIG");
  }
  const client = new KubeClient((await loadContext({ kubeconfig }, process.env)).connection);
  const authority = { namespace: RELEASE.namespace, name: `${RELEASE.name}-internal-ca` };
  return {
    client,
    kubeconfig,
    http: endpoint(CHARON_HTTP ?? "127.0.0.1:8080"),
    https: endpoint(CHARON_HTTPS ?? "127.0.0.1:8443"),
    tenantSuffix: `-${randomBytes(3).toString("hex")}`,
    ca: async () => atob((await client.get(SECRETS, authority)).data["ca.crt"]),
    kubectl: async (args, input) => run(await program("kubectl"), args, { input, env: { KUBECONFIG: kubeconfig } }),
    stop: () => client.close(),
  };
}
