import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { unlessAborted } from "../../../../platform/net/dialer.ts";
import { proxySecrets } from "../../../../platform/net/proxy-settings.ts";
import { Misconfigured, RateLimited } from "../../../../platform/net/remote.ts";
import { pause } from "../../../../runtime/backoff.ts";
import { errorCode } from "../../../../runtime/errors.ts";
import type { ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { scriptEnvironment } from "./script-environment.ts";
import { type Scratch, withScratch } from "./script-scratch.ts";

const PLAIN_NAME = /^[A-Za-z0-9][\w.-]{0,252}$/;
const OUTPUT_LIMIT = 64 * 1024;
/** A process that has left the group can hold the pipe open for ever. */
const LAST_OUTPUT_MS = 1_000;
/** From sysexits.h. */
const EX_TEMPFAIL = 75;
const EX_CONFIG = 78;

export const script: ProviderType = {
  type: "Script",
  notes: "Runs a program that the chart mounts. The Secret is optional, and each of its keys is passed on.",
  credentials: [],
  options: [
    { key: "program", description: "The file name of the program, with no folder." },
    { key: "config", description: "Any text, passed on as `CHARON_CONFIG`.", optional: true },
  ],
  connect: (context) => ({
    verify: () => run(context, "verify"),
    add: (record) => run(context, "add", record),
    remove: (record) => run(context, "remove", record),
  }),
};

async function run(context: ProviderContext, action: string, record?: TxtRecord): Promise<void> {
  const { program = "" } = context.options;
  if (!PLAIN_NAME.test(program)) throw new Misconfigured("spec.options.program: give a file name, with no folder");
  const absent = new Misconfigured(`spec.options.program: the chart mounts no executable program "${program}"`);
  if (!context.scriptsDirectory) throw absent;
  const path = resolve(context.scriptsDirectory, program);
  const variables = scriptEnvironment(context, record);
  const { status, stderr } = await withScratch(context.trustedRoots ?? "", ({ cwd, env }) =>
    execute(path, action, { cwd, env: { ...variables, ...env } }, context.signal),
  ).catch((error) => {
    if (context.signal.aborted) throw new Error(`${program} ${action} did not end in time, and was killed`);
    throw ["ENOENT", "EACCES"].includes(errorCode(error)) ? absent : error;
  });
  if (status === 0) return;
  const said = withoutProxySecrets(stderr, context);
  const message = `${program} ${action}${record ? ` in ${record.zone}` : ""} ended with ${status}${said && `: ${said}`}`;
  if (status === EX_TEMPFAIL) throw new RateLimited(message);
  throw status === EX_CONFIG ? new Misconfigured(message) : new Error(message);
}

/** A program may print the outbound proxy's URL, and a tenant reads the status. */
function withoutProxySecrets(text: string, { proxySettings }: ProviderContext): string {
  const secrets = proxySettings ? proxySecrets(proxySettings) : [];
  return secrets.reduce((said, secret) => said.replaceAll(secret, "[redacted]"), text);
}

async function execute(
  path: string,
  action: string,
  { cwd, env }: Scratch,
  signal: AbortSignal,
): Promise<{ status: number | string; stderr: string }> {
  signal.throwIfAborted();
  const child = spawn(path, [action], { env, cwd, detached: true, stdio: ["ignore", "ignore", "pipe"] });
  let said = "";
  const closed = new Promise((done) => child.once("close", done));
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    said += text.slice(0, OUTPUT_LIMIT - said.length);
  });
  try {
    const [code, killedBy] = await unlessAborted(once(child, "exit"), signal).finally(() => killGroup(child.pid));
    await Promise.race([closed, pause(LAST_OUTPUT_MS)]);
    return { status: code ?? killedBy, stderr: said.trim() };
  } finally {
    child.stderr?.destroy();
  }
}

function killGroup(leader: number | undefined): void {
  try {
    if (leader) process.kill(-leader, "SIGKILL");
  } catch (error) {
    if (errorCode(error) !== "ESRCH") throw error;
  }
}
