import { type Command, InvalidArgumentError } from "commander";
import { type ClusterFlags, clusterCommand, runOnCluster } from "./cluster.ts";

function help(examples: string[], good: string): string {
  const lines = examples.map((example) => `  charon ${example}`).join("\n");
  return `\nExamples:\n${lines}\n\nExits with 0 if ${good}, 1 if not, and 2 on an error.`;
}

function seconds(typed: string): number {
  if (!/^\d+s?$/.test(typed)) throw new InvalidArgumentError("Give a number of seconds.");
  return Number.parseInt(typed, 10);
}

export function statusCommand(): Command {
  return clusterCommand("status", { lists: true })
    .description("List hosts, certificates and monitors, worst first")
    .addHelpText("after", help(["status -A", "status -n shop -o json"], "all are healthy"))
    .action(async (flags: ClusterFlags): Promise<void> => {
      const { status } = await import("./status-run.ts");
      await runOnCluster(flags, status);
    });
}

export function checkCommand(): Command {
  return clusterCommand("check")
    .description("Have the operator check something now, and print the result")
    .argument("<name>", "a monitor, a host that has one, or KIND/NAME")
    .option("--timeout <seconds>", "how long to wait for the answer", seconds, 60)
    .addHelpText("after", help(["check wiki -n docs", "check dnsprovider/cloudflare"], "it is healthy"))
    .action(async (name: string, flags: ClusterFlags & { timeout: number }): Promise<void> => {
      const { check } = await import("./status-run.ts");
      await runOnCluster(flags, (cluster) => check(cluster, name, flags.timeout));
    });
}

export function doctorCommand(): Command {
  return clusterCommand("doctor")
    .description("Say what is wrong with this install, and how to fix it")
    .addHelpText("after", help(["doctor", "doctor --install charon-system -o json"], "there are at most warnings"))
    .action(async (flags: ClusterFlags): Promise<void> => {
      const { doctor } = await import("./doctor-run.ts");
      await runOnCluster(flags, doctor);
    });
}
