import { type Command, Option } from "commander";
import { type ClusterFlags, clusterCommand, runOnCluster } from "./cluster.ts";
import type { ExplainFlags } from "./explain-run.ts";

const HELP = `
Examples:
  charon explain https://wiki.example.com/admin --from 203.0.113.7
  charon explain wiki.example.com --from 2001:db8::1 -o json
  charon explain shop.example.com/cart --from 203.0.113.7 -X POST -H "X-Canary: always"

Exits with 0 if the client is admitted, perhaps on conditions, 1 if it is refused, and 2 on an error.`;

const appended = (line: string, earlier: string[] = []): string[] => [...earlier, line];

export function explainCommand(): Command {
  return clusterCommand("explain")
    .description("Say which host and location a URL matches, whether a client is admitted, and by which rule")
    .argument("<url>", "https:// is the default; the path is taken as typed")
    .requiredOption("--from <address>", "the client's IP address, as the proxy sees it")
    .option("-X, --method <method>", "the request's method", "GET")
    .option("-H, --header <line>", 'a request header such as "Cookie: beta=1"; repeat it for more', appended)
    .option("--entry-point <name>", "the entry point that the client reaches; by default, the host's own")
    .addOption(
      new Option("--country-database <file>", "an mmdb file, if the chart replaces the bundled one").env(
        "CHARON_COUNTRY_DATABASE",
      ),
    )
    .addHelpText("after", HELP)
    .action(async (url: string, flags: ClusterFlags & ExplainFlags): Promise<void> => {
      const { explainUrl } = await import("./explain-run.ts");
      await runOnCluster(flags, (cluster) => explainUrl(cluster, url, flags));
    });
}
