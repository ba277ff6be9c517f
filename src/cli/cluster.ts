import { Command, Option } from "commander";
import { stringify } from "yaml";
import type { KubeClient, Selection } from "../platform/kube/client.ts";
import type { FoundInstall } from "../platform/kube/find-install.ts";
import { describeError, errorCode } from "../runtime/errors.ts";
import { printable } from "../runtime/printable.ts";

export interface ClusterFlags {
  kubeconfig?: string;
  context?: string;
  namespace?: string;
  allNamespaces?: boolean;
  install?: string;
  output?: "json" | "yaml";
}

export interface Cluster {
  client: KubeClient;
  /** The namespace of `-n`, or else the context's, or else `default`. */
  namespace: string;
  /** What `-n` and `-A` select. */
  selection: Selection;
  install: () => Promise<FoundInstall>;
}

export interface Report {
  /** If false, the command exits with 1. */
  ok: boolean;
  lines: string[];
  /** What `-o json` and `-o yaml` print instead of the lines. */
  data: object;
}

/** The exit code for an error or a misuse. Exit code 1 means that the command worked and its answer is negative. */
const ERROR_EXIT_CODE = 2;

/** A command with kubectl's flags. One that `lists` objects gets `-A` too. */
export function clusterCommand(name: string, { lists = false }: { lists?: boolean } = {}): Command {
  const command = new Command(name)
    .optionsGroup("Cluster options:")
    .option("--kubeconfig <file>", "default: $KUBECONFIG, ~/.kube/config, or the pod's service account")
    .option("--context <name>", "the kubeconfig's context")
    .option("-n, --namespace <name>", "default: the context's")
    .option("--install <namespace[/name]>", "which Charon, if the cluster has several");
  if (lists) command.option("-A, --all-namespaces", "in every namespace");
  return command
    .optionsGroup("Options:")
    .addOption(new Option("-o, --output <format>", "print as data").choices(["json", "yaml"]))
    .exitOverride(({ exitCode }) => process.exit(exitCode && ERROR_EXIT_CODE));
}

/** Connects, prints the report of `work` and sets the exit code. */
export async function runOnCluster(flags: ClusterFlags, work: (cluster: Cluster) => Promise<Report>): Promise<void> {
  // The operator loads every command's definition too, so the modules that run a command are imported only here.
  const [{ KubeClient, hasStatus }, { loadContext }, { findInstall }] = await Promise.all([
    import("../platform/kube/client.ts"),
    import("./kubeconfig.ts"),
    import("../platform/kube/find-install.ts"),
  ]);
  let server: string | undefined;
  try {
    const context = await loadContext(flags, process.env);
    const client = new KubeClient(context.connection);
    server = new URL(context.connection.server).origin;
    const namespace = flags.namespace ?? context.namespace ?? "default";
    const report = await work({
      client,
      namespace,
      selection: flags.allNamespaces ? {} : { namespace },
      install: () => findInstall(client, flags.install, namespace),
    }).finally(() => client.close());
    console.log(format(report, flags.output));
    process.exitCode = report.ok ? 0 : 1;
  } catch (error) {
    const context = hasStatus(error, 401)
      ? `${server} does not accept your credentials; log in again: `
      : server && errorCode(error)
        ? `cannot reach ${server}: `
        : "";
    // An error can quote the cluster, such as a ConfigMap that a tenant has made to look like an install.
    console.error(`charon: ${context}${describeError(error).split("\n").map(printable).join("\n")}`);
    process.exitCode = ERROR_EXIT_CODE;
  }
}

function format({ lines, data }: Report, output: ClusterFlags["output"]): string {
  if (!output) return lines.join("\n");
  return output === "json" ? JSON.stringify(data, null, 2) : stringify(data).trimEnd();
}
