import { type Command, InvalidArgumentError, Option } from "commander";
import { duration } from "../api/fields.ts";
import { durationMs } from "../api/units.ts";
import type { BreakGlassFlags } from "./break-glass-run.ts";
import { type ClusterFlags, clusterCommand, runOnCluster } from "./cluster.ts";

const HELP = `
Examples:
  charon break-glass --for 30m --reason "the office has a new address"
  charon break-glass --for 10m --host team-a/wiki
  charon break-glass --status
  charon break-glass --end

Exits with 0 once the proxies have it, 1 if that is not confirmed, and 2 on an error.`;

function parseDuration(text: string): number {
  const { error } = duration.safeParse(text);
  if (error) throw new InvalidArgumentError(`It ${error.issues[0]?.message}.`);
  return durationMs(text);
}

export function breakGlassCommand(): Command {
  const collect = (host: string, hosts: string[] = []): string[] => [...hosts, host];
  return clusterCommand("break-glass")
    .description("Suspend access lists, rate limits, the WAF and CrowdSec for a while")
    .option("--for <duration>", "how long, 24h at most; replaces any earlier break-glass", parseDuration)
    .option(
      "--host <[namespace/]name>",
      "only this ProxyHost; may be repeated (default: all, in every namespace)",
      collect,
    )
    .option("--reason <text>", "for the Event, the audit record and the notification")
    .addOption(new Option("--end", "end it now").conflicts(["for", "host"]))
    .addOption(new Option("--status", "say whether one is in force").conflicts(["for", "host", "end", "reason"]))
    .addOption(
      new Option("--timeout <duration>", "how long to wait for the proxies")
        .argParser(parseDuration)
        .default(30_000, "30s"),
    )
    .addHelpText("after", HELP)
    .action(async (flags: ClusterFlags & BreakGlassFlags, command: Command): Promise<void> => {
      if (!flags.for && !flags.end && !flags.status) command.error("error: give --for DURATION, --end or --status");
      // A kubectl user would expect -n to limit the break-glass to one namespace, but it would open the hosts of all.
      if (flags.for && flags.namespace && !flags.host)
        command.error("error: -n does not narrow a break-glass; name each --host, or leave -n out for all hosts");
      const { breakGlass } = await import("./break-glass-run.ts");
      await runOnCluster(flags, (cluster) => breakGlass(cluster, flags));
    });
}
