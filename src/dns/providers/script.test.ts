import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../test/dns/contract.ts";
import { Misconfigured } from "../../net/remote.ts";
import { script } from "./script.ts";

let directory = "";
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), "charon-script-"));
});
afterEach(() => rmSync(directory, { recursive: true }));

const read = (name) => (existsSync(join(directory, name)) ? readFileSync(join(directory, name), "utf8") : "");
const verify = (settings) => operateOn(script, settings, (client) => client.verify());
const isRunning = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));

function install(body) {
  writeFileSync(join(directory, "hook"), `#!/bin/sh\ncd "$CHARON_CONFIG"\n${body}`, { mode: 0o755 });
  return { scriptsDirectory: directory, options: { program: "hook", config: directory } };
}

dnsContract(
  script,
  (records) => {
    const settings = install(`
    [ "$CHARON_CREDENTIAL_api_token" = right-token ] || { echo "bad $CHARON_CREDENTIAL_api_token" >&2; exit 78; }
    [ ! -e throttled ] || exit 75
    [ "$1" != verify ] || exit 0
    [ "$CHARON_ZONE" = ${ZONE} ] || exit 78
    line="$CHARON_NAME|TXT|60|$CHARON_VALUE"
    grep -vxF "$line" zone > next
    [ "$1" = remove ] || echo "$line" >> next
    mv next zone`);
    writeFileSync(
      join(directory, "zone"),
      records.map((it) => `${it.name}|${it.type}|${it.ttl}|${it.value}\n`).join(""),
    );
    return {
      settings: { ...settings, credentials: { "api-token": "right-token" } },
      wrongSettings: { ...settings, credentials: { "api-token": "wrong-token" } },
      records: () =>
        [...read("zone").matchAll(/(.*)\|(.*)\|(.*)\|(.*)/g)].map(([, name, type, ttl, value]) => ({
          name,
          type,
          ttl,
          value,
        })),
      throttle: () => writeFileSync(join(directory, "throttled"), ""),
      stop() {},
    };
  },
  { overHttp: false },
);

test("only an executable directly in the folder runs", async () => {
  const { options } = install("touch ran");
  const scriptsDirectory = join(directory, "mounted");
  mkdirSync(join(scriptsDirectory, "folder"), { recursive: true });
  writeFileSync(join(scriptsDirectory, "plain"), "#!/bin/sh\n");
  for (const program of ["../hook", join(directory, "hook"), "..", "true", "plain", "folder", "plain; true"]) {
    await expect(verify({ scriptsDirectory, options: { ...options, program } })).rejects.toBeInstanceOf(Misconfigured);
  }
  await expect(verify({ options: { program: "true" } })).rejects.toThrow("mounts no");
  expect(existsSync(join(directory, "ran"))).toBe(false);
});

test("the program gets nothing of the operator's environment, and a tenant's names only with a prefix", async () => {
  const credentials = { PATH: "a", LD_PRELOAD: "b", NODE_OPTIONS: "$(c)" };
  const settings = install("cat /proc/$$/environ > seen");
  await verify({ ...settings, credentials });
  expect(read("seen").split("\0").filter(Boolean).sort()).toEqual([
    `CHARON_CONFIG=${directory}`,
    "CHARON_CREDENTIAL_LD_PRELOAD=b",
    "CHARON_CREDENTIAL_NODE_OPTIONS=$(c)",
    "CHARON_CREDENTIAL_PATH=a",
    "PATH=/usr/local/bin:/usr/bin:/bin",
  ]);
  await expect(verify({ ...settings, options: { ...settings.options, PATH: "a" } })).rejects.toThrow("no such option");
  await expect(verify({ ...settings, credentials: { key: "a\0b" } })).rejects.toThrow("zero byte");
});

test("the deadline kills the program and its children", async () => {
  const deadline = new AbortController();
  const running = verify({ ...install("sleep 60 & echo $$ $! > pids; wait"), signal: deadline.signal });
  await expect.poll(() => read("pids"), { timeout: 10_000 }).toMatch(/\d+ \d+\n/);
  const pids = read("pids").trim().split(" ");
  expect(pids.filter(isRunning)).toEqual(pids);
  deadline.abort();
  await expect(running).rejects.toThrow("did not end in time");
  await expect.poll(() => pids.filter(isRunning), { timeout: 10_000 }).toEqual([]);
});

test("a child left behind does not outlive the program", async () => {
  await verify(install("sleep 60 & echo $! > pid"));
  await expect.poll(() => isRunning(Number(read("pid"))), { timeout: 10_000 }).toBe(false);
});

test("a failure carries the start of standard error, however much follows", async () => {
  const failing = verify(install("echo hidden; echo no luck >&2; yes | head -c 20000000 >&2; exit 3"));
  await expect(failing).rejects.toThrow(/^Script: hook verify ended with 3: no luck[y\n]{1,500}$/);
});
