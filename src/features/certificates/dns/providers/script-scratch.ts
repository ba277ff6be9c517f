import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** Where one run of a program works, and the variables that tell it so. */
export interface Scratch {
  cwd: string;
  env: Record<string, string>;
}

/**
 * Gives `work` a fresh folder that only this user can enter, and removes it afterwards. In a pod with nothing
 * writable, `work` runs without one, and so without the file of `trustedRoots`.
 */
export async function withScratch<T>(trustedRoots: string, work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(resolve(tmpdir(), "charon-dns-script-")).catch(() => undefined);
  if (!folder) return work({ cwd: tmpdir(), env: {} });
  try {
    const env: Record<string, string> = { HOME: folder, TMPDIR: folder };
    if (trustedRoots) {
      env.NODE_EXTRA_CA_CERTS = join(folder, ".trusted-roots.pem");
      await writeFile(env.NODE_EXTRA_CA_CERTS, trustedRoots);
    }
    return await work({ cwd: folder, env });
  } finally {
    // A process that was just killed may still be writing. What cannot be removed must not change the run's outcome.
    await rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
  }
}
