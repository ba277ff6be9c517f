import { randomUUID } from "node:crypto";
import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { decodeText } from "../../api/core.ts";
import { describeError } from "../../runtime/errors.ts";

/** Throws an error without a code, since one with a code would be reported as a failure to reach the cluster. */
export function readInput(path: string): Promise<Buffer> {
  return readFile(path).catch((error: unknown) => {
    throw new Error(`cannot read ${path}: ${describeError(error)}`);
  });
}

export async function readPassphrase(path: string | undefined): Promise<string> {
  const text = path ? decodeText(await readInput(path)) : process.env.CHARON_BACKUP_PASSPHRASE;
  const passphrase = text?.replace(/\r?\n$/, "");
  if (!passphrase) throw new Error("no passphrase: put one in --passphrase-file or CHARON_BACKUP_PASSPHRASE");
  return passphrase;
}

/** Writes a file that only its owner can read. An earlier file at `path` stays intact until the new one is complete. */
export async function writePrivately(path: string, bytes: Buffer): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    await writeFile(draft, bytes, { mode: 0o600, flag: "wx", flush: true });
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw new Error(`cannot write ${path}: ${describeError(error)}`);
  }
}
