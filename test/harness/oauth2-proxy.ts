import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { installFromConda } from "../../bin/conda.js";
import { send } from "./http.ts";

/** The real oauth2-proxy on port 4180 of `address`, for a provider from `startIdentityProvider`. */
export async function startOauth2Proxy(address, { issuer, ca, client }) {
  const program = join(await installFromConda("oauth2-proxy=7.15.1"), "bin", "oauth2-proxy");
  const folder = await mkdtemp(join(tmpdir(), "charon-oauth2-proxy-"));
  await writeFile(join(folder, "ca.crt"), ca);
  const child = spawn(
    program,
    [
      `--http-address=${address}:4180`,
      "--provider=oidc",
      `--oidc-issuer-url=${issuer}`,
      `--provider-ca-file=${join(folder, "ca.crt")}`,
      `--client-id=${client.client_id}`,
      `--client-secret=${client.client_secret}`,
      "--scope=openid email",
      "--code-challenge-method=S256",
      `--cookie-secret=${randomBytes(16).toString("hex")}`,
      "--email-domain=*",
      // The recipe in docs/forward-auth.md has the rest.
      "--reverse-proxy",
      "--set-xauthrequest",
      `--whitelist-domain=${new URL(client.redirect_uris[0]).host}`,
    ],
    { env: {} },
  );
  const exited = once(child, "exit");
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (log += chunk));
  async function stop() {
    child.kill("SIGKILL");
    await exited;
    await rm(folder, { recursive: true, force: true });
  }
  const ping = () => send("http://oauth2-proxy/ping", { address, port: 4180 }).catch(() => undefined);
  await vi
    .waitFor(async () => expect((await ping())?.status, log).toBe(200), { timeout: 30_000 })
    .catch(async (error) => {
      await stop();
      throw error;
    });
  return { stop };
}
