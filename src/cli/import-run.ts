import { createReadStream } from "node:fs";
import { namespaceName } from "../api/fields.ts";
import { describeError } from "../runtime/errors.ts";
import type { ClusterFlags } from "./cluster.ts";
import { Conversion } from "./importers/conversion.ts";
import type { Importer, InputFile } from "./importers/importer.ts";
import { manifestText, oneLine, writeEach } from "./importers/output.ts";

export interface ImportFlags extends Omit<ClusterFlags, "install" | "output"> {
  out?: string;
}

interface Input {
  path: string | undefined;
  /** Whether the importer reads the cluster's Ingresses when there is no path. */
  hasCluster: boolean;
}

const MAX_BYTES = 50 * 2 ** 20;

async function readInputFile({ path, hasCluster }: Input, flags: ImportFlags): Promise<InputFile> {
  if (path === undefined && hasCluster) return (await import("./import-cluster.ts")).readClusterIngresses(flags);
  if (flags.kubeconfig || flags.context || flags.allNamespaces) {
    throw new Error("--kubeconfig, --context and -A go only with ingress, and without a file");
  }
  if (!path) throw new Error("name the file to import, or - for standard input");
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of (path === "-" ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error(`${path} is over the limit of 50 MiB`);
    chunks.push(chunk);
  }
  if (size === 0) throw new Error(`${path} is empty`);
  return { path, bytes: Buffer.concat(chunks) };
}

/** All or nothing: nothing is written until the whole source has been converted. */
export async function runImport(importer: Importer, input: Input, flags: ImportFlags): Promise<void> {
  const { namespace, out } = flags;
  const conversion = new Conversion(namespace);
  const { objects, report } = conversion;
  try {
    if (namespace !== undefined && !namespaceName.safeParse(namespace).success) {
      throw new Error(`--namespace: "${namespace}" is not the name of a namespace`);
    }
    const file = await readInputFile(input, flags);
    await importer(file, conversion);
    for (const line of report) console.error(oneLine(line));
    if (objects.length === 0) throw new Error(`${file.path} has nothing that can be imported`);
    if (out) writeEach(out, objects);
    else process.stdout.write(objects.map(manifestText).join("---\n"));
    console.error(`Objects made: ${objects.length}. Notes above: ${report.length}.`);
  } catch (error) {
    console.error(`charon: ${describeError(error)}`);
    process.exitCode = 2;
  }
}
