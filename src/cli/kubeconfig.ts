import { existsSync } from "node:fs";
import type { RequestOptions } from "node:https";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import type { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import type { Connection } from "../platform/kube/client.ts";
import { inClusterConnection } from "../platform/kube/connection.ts";
import { proxyFor } from "./kubeconfig-proxy.ts";

export interface KubeContext {
  connection: Connection;
  namespace?: string;
}

interface Choice {
  kubeconfig?: string;
  context?: string;
}

/** Looks where kubectl does: the flag, $KUBECONFIG, ~/.kube/config, and then the pod's service account. */
export async function loadContext({ kubeconfig, context }: Choice, env: NodeJS.ProcessEnv): Promise<KubeContext> {
  const candidates = kubeconfig
    ? [kubeconfig]
    : (env.KUBECONFIG || join(homedir(), ".kube", "config")).split(delimiter);
  const files = candidates.filter((file) => existsSync(file));
  if (files.length > 0) return contextOf(await merged(files), context, env);
  if (env.KUBERNETES_SERVICE_HOST && !kubeconfig && !context) {
    return { connection: inClusterConnection(env), namespace: env.POD_NAMESPACE };
  }
  throw new Error(`there is no kubeconfig at ${candidates.join(" or ")}; give one with --kubeconfig or $KUBECONFIG`);
}

/** The first file to define a name wins, as in kubectl. The library's own merge refuses a name that comes twice. */
async function merged(files: string[]): Promise<KubeConfig> {
  const { KubeConfig } = await import("@kubernetes/client-node/dist/config.js");
  const parts = files.map((file) => {
    const part = new KubeConfig();
    try {
      part.loadFromFile(file, { onInvalidEntry: "filter" });
    } catch (error) {
      // The rest of a YAML error quotes the file, and with it credentials.
      throw new Error(`cannot read the kubeconfig ${file}: ${(error as Error).message.split("\n")[0]}`);
    }
    return part;
  });
  const config = new KubeConfig();
  config.loadFromOptions({
    // Without `skipTLSVerify`, the library refuses the plain HTTP of `kubectl proxy`.
    clusters: parts
      .flatMap(({ clusters }) => clusters)
      .map((cluster) => (cluster.server.startsWith("http:") ? { ...cluster, skipTLSVerify: true } : cluster)),
    users: parts.flatMap(({ users }) => users),
    contexts: parts.flatMap(({ contexts }) => contexts),
    currentContext: parts.find(({ currentContext }) => currentContext)?.currentContext ?? "",
  });
  config.loadExecCredentialPluginPolicyFromKuberc();
  return config;
}

/** Credentials are fetched once, which is enough for the life of a command. */
async function contextOf(config: KubeConfig, chosen: string | undefined, env: NodeJS.ProcessEnv): Promise<KubeContext> {
  const name = chosen ?? config.currentContext;
  const context = config.getContextObject(name);
  if (!context) {
    const known = config.contexts.map((other) => other.name).join(", ") || "none";
    throw new Error(
      `the kubeconfig has no ${name ? `context "${name}"` : "current context"}; --context takes: ${known}`,
    );
  }
  config.setCurrentContext(name);
  const cluster = config.getCurrentCluster();
  if (!cluster) throw new Error(`context "${name}": the kubeconfig has no cluster "${context.cluster}" with a server`);
  const proxy = proxyFor(cluster, env);
  // The library would build an agent of its own for the proxy, which nothing here uses.
  config.clusters = [{ ...cluster, proxyUrl: undefined }];
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options).catch((cause: unknown) => {
    throw new Error(`context "${name}": cannot get the credentials of user "${context.user}"`, { cause });
  });
  const { ca, cert, key, servername, headers } = options as Omit<Connection, "server">;
  const rejectUnauthorized = !cluster.skipTLSVerify;
  return {
    connection: { server: cluster.server, ca, cert, key, servername, headers, rejectUnauthorized, proxy },
    namespace: context.namespace,
  };
}
