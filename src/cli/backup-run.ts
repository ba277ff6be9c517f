import { keyOf } from "../api/object.ts";
import { applyRestore } from "./backup/apply.ts";
import { collect } from "./backup/collect.ts";
import { moved, parseContents } from "./backup/contents.ts";
import { seal, unseal } from "./backup/envelope.ts";
import { readInput, readPassphrase, writePrivately } from "./backup/files.ts";
import { restoreSteps } from "./backup/restore-steps.ts";
import type { Cluster, Report } from "./cluster.ts";
import { columns } from "./columns.ts";

export interface BackupFlags {
  passphraseFile?: string;
  overwrite?: boolean;
  dryRun?: boolean;
}

export async function backup({ client, install }: Cluster, file: string, flags: BackupFlags): Promise<Report> {
  const passphrase = await readPassphrase(flags.passphraseFile);
  const { contents, missing, missingConfigMaps } = await collect(client, await install());
  await writePrivately(file, await seal(contents, passphrase));
  const [resources, secrets] = [contents.resources.length, contents.secrets.length + contents.keys.length];
  const configMaps = contents.configMaps.length;
  const data = configMaps > 0 ? `, ${secrets} Secrets and ${configMaps} ConfigMaps` : ` and ${secrets} Secrets`;
  const lines = [
    `Wrote ${resources} resources${data} to ${file}.`,
    ...missing.map((key) => `Secret ${key} is referred to, but does not exist.`),
    ...missingConfigMaps.map((key) => `ConfigMap ${key} is referred to, but does not exist.`),
  ];
  return { ok: true, lines, data: { file, resources, secrets, configMaps, missing, missingConfigMaps } };
}

export async function restore({ client, install }: Cluster, file: string, flags: BackupFlags): Promise<Report> {
  const opened = parseContents(await unseal(await readInput(file), await readPassphrase(flags.passphraseFile)));
  const contents = moved(opened, await install());
  const { steps, faults } = await restoreSteps(client, contents, flags.overwrite ?? false);
  if (faults.length > 0)
    return { ok: false, lines: [...faults, "Nothing was written."], data: { written: false, faults } };
  if (!flags.dryRun) await applyRestore(client, contents, steps);
  const objects = steps.map(({ action, type, object }) => ({ action, kind: type.kind, name: keyOf(object.metadata) }));
  const lines = [
    ...columns(objects.map(({ action, kind, name }) => [action, kind, name])),
    flags.dryRun ? "Dry run: nothing was written." : `Restored the backup of ${contents.createdAt}.`,
  ];
  return { ok: true, lines, data: { written: !flags.dryRun, faults, objects } };
}
