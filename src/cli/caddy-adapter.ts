import { dirname } from "node:path";
import { locate } from "../local/programs.ts";
import { run } from "../local/run.ts";
import type { Adapted } from "./importers/caddy/adapt.ts";

function adapters(): string[] {
  try {
    return ["charon-proxy", locate("charon-proxy"), "caddy"];
  } catch {
    // Outside a checkout there is no cached build to find.
    return ["charon-proxy", "caddy"];
  }
}

/** The user's own `caddy` may have a plugin that our build lacks, so a refusal is not final. */
export async function adaptCaddyfile(path: string, text: string): Promise<Adapted> {
  let refusal: string | undefined;
  for (const program of adapters()) {
    const output = await run(program, ["adapt", "--adapter", "caddyfile", "--config", "-"], {
      input: text,
      cwd: dirname(path),
    }).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
    });
    if (output?.code === 0) return { json: output.stdout, warnings: output.stderr };
    refusal ??= output?.stderr.trim().split("\n").at(-1);
  }
  if (refusal !== undefined) throw new Error(`${path} is not a Caddyfile that Caddy takes: ${refusal}`);
  throw new Error("reading a Caddyfile needs charon-proxy or caddy on the PATH; or import the output of `caddy adapt`");
}
