import { Command, Option } from "commander";
import type { ManifestFlags } from "./validate-run.ts";

function manifestCommand(name: "validate" | "render", examples: string[]): Command {
  const help = examples.map((example) => `  ${example}\n`).join("");
  return new Command(name)
    .requiredOption("-f, --filename <path...>", "files, folders, or - for standard input")
    .option("-n, --namespace <name>", "for objects that name none", "default")
    .option("--entry-point <name...>", "the chart's entry points; without this, one that a host names is a warning")
    .option("--trusted-namespace <name...>", "the release's namespace, and those of security.policyNamespaces")
    .option("--strict", "count warnings as faults")
    .addOption(new Option("-o, --output <format>", "print as data").choices(["json", "yaml"]))
    .addHelpText("after", `\nExamples:\n${help}\nExits with 1 on a fault, and 2 if misused or a file cannot be read.`)
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .action(async (flags: ManifestFlags): Promise<void> => {
      const { runOnManifests } = await import("./validate-run.ts");
      process.exitCode = await runOnManifests(name, flags);
    });
}

export function validateCommand(): Command {
  return manifestCommand("validate", [
    "charon validate -f manifests/",
    "helm template shop ./chart | charon validate -n shop --strict -f -",
  ]).description("Check manifests without a cluster: schemas, references and domain conflicts");
}

export function renderCommand(): Command {
  return manifestCommand("render", ["charon render -f manifests/ -o yaml"]).description(
    "Print the tables and Caddy routes that manifests would give, secrets redacted",
  );
}
