import { Argument, Command } from "commander";
import type { ImportFlags } from "./import-run.ts";
import type { Importer } from "./importers/importer.ts";

const IMPORTERS: Record<string, () => Promise<Importer>> = {
  caddyfile: async () =>
    (await import("./importers/caddy/importer.ts")).caddyImporter((await import("./caddy-adapter.ts")).adaptCaddyfile),
  npm: async () => (await import("./importers/npm/importer.ts")).importNpm,
  charon: async () => (await import("./importers/charon/importer.ts")).importCharon,
  ingress: async () => (await import("./importers/ingress/importer.ts")).importIngress,
  gatus: async () => (await import("./importers/gatus/importer.ts")).importGatus,
  kuma: async () => (await import("./importers/kuma/importer.ts")).importKuma,
};

const HELP = `
Examples:
  charon import npm database.sqlite -n home > hosts.yaml
  charon import caddyfile Caddyfile --out manifests/
  charon import ingress -A

Manifests go to standard output, and what could not be carried over to standard error. Exits with 0 if there is
output, and 2 on an error, in which case there is none.`;

export function importCommand(): Command {
  return new Command("import")
    .description("Turn another product's configuration into manifests")
    .addArgument(new Argument("<source>", "the product").choices(Object.keys(IMPORTERS)))
    .argument("[file]", "its file or database, or - for standard input; without it, ingress reads the cluster")
    .option("-n, --namespace <name>", "put the objects in this namespace; an Ingress keeps its own")
    .option("--out <folder>", "write one file for each object")
    .optionsGroup("Cluster options, for ingress without a file:")
    .option("--kubeconfig <file>", "default: $KUBECONFIG, ~/.kube/config, or the pod's service account")
    .option("--context <name>", "the kubeconfig's context")
    .option("-A, --all-namespaces", "read every namespace, not only that of -n or the context")
    .addHelpText("after", HELP)
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .action(async (product: string, file: string | undefined, flags: ImportFlags): Promise<void> => {
      const { runImport } = await import("./import-run.ts");
      const importer = await IMPORTERS[product]?.();
      if (importer) await runImport(importer, { path: file, hasCluster: product === "ingress" }, flags);
    });
}
