import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { forwardProxyProgram, startForwardProxy } from "../../../../../test/harness/forward-proxy.ts";
import { testAuthority } from "../../../../../test/harness/pki.ts";
import { startUpstream } from "../../../../../test/harness/upstream.ts";
import { proxySettingsOf } from "../../../../platform/net/proxy-settings.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { script } from "./script.ts";

// A first download may outlast a test.
await forwardProxyProgram();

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
    expect.stringMatching(/^HOME=/),
    expect.stringMatching(/^PATH=([^:]+:)?\/usr\/local\/bin:\/usr\/bin:\/bin$/),
    expect.stringMatching(/^TMPDIR=/),
  ]);
  await expect(verify({ ...settings, options: { ...settings.options, PATH: "a" } })).rejects.toThrow("no such option");
  await expect(verify({ ...settings, credentials: { key: "a\0b" } })).rejects.toThrow("zero byte");
});

test("the deadline kills the program and its children, and removes its folder", async () => {
  const deadline = new AbortController();
  const running = verify({
    ...install('echo "$HOME" > home; sleep 60 & echo $$ $! > pids; wait'),
    signal: deadline.signal,
  });
  await expect.poll(() => read("pids"), { timeout: 10_000 }).toMatch(/\d+ \d+\n/);
  const pids = read("pids").trim().split(" ");
  expect(pids.filter(isRunning)).toEqual(pids);
  expect(existsSync(read("home").trim())).toBe(true);
  deadline.abort();
  await expect(running).rejects.toThrow("did not end in time");
  expect(existsSync(read("home").trim())).toBe(false);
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

test("each run starts in an empty folder of its own, which is gone after success and failure alike", async () => {
  const note =
    'echo "$OLDPWD $HOME $TMPDIR $(stat -c %a "$HOME") $(ls -A "$HOME" | wc -l)" >> runs; touch "$HOME/left"';
  await verify(install(note));
  await expect(verify(install(`${note}; exit 1`))).rejects.toThrow("ended with 1");
  const runs = read("runs")
    .trim()
    .split("\n")
    .map((line) => line.split(" "));
  for (const [folder, ...rest] of runs) {
    expect(rest).toEqual([folder, folder, "700", "0"]);
    expect([dirname(folder), existsSync(folder)]).toEqual([tmpdir(), false]);
  }
  expect(new Set(runs.map(([folder]) => folder)).size).toBe(2);
});

test("the program still runs where no folder can be made", async () => {
  // Not even root can make a folder there.
  vi.stubEnv("TMPDIR", "/proc");
  onTestFinished(() => vi.unstubAllEnvs());
  await verify({ ...install('echo "$OLDPWD,$HOME,$TMPDIR" > seen'), trustedRoots: "PEM" });
  expect(read("seen")).toBe("/proc,,\n");
});

test("node's fetch goes through the outbound proxy except to loopback, and trusts the install's roots", async () => {
  const authority = await testAuthority();
  const { "tls.crt": cert, "tls.key": key } = await authority.issue(["dns.example"]);
  const [outside, local] = [await startUpstream({ tls: { cert, key } }), await startUpstream({})];
  const proxy = await startForwardProxy({ hosts: { "dns.example": "127.0.0.1" }, login: "charon:s3cret" });
  for (const { stop } of [outside, local, proxy]) onTestFinished(stop);
  const urls = JSON.stringify([`https://dns.example:${outside.port}/`, local.url]);
  await verify({
    ...install(`node -e 'for (const url of ${urls}) console.log((await fetch(url)).status)' > seen`),
    proxySettings: proxySettingsOf({ https_proxy: `charon:s3cret@${proxy.host}`, HTTP_PROXY: proxy.host }, "k8s.test"),
    trustedRoots: authority.ca,
  });
  expect(read("seen")).toBe("200\n200\n");
  expect(proxy.asked()).toEqual([`dns.example:${outside.port}`]);
});

test("the outbound proxy's password is taken out of what the program says", async () => {
  const proxySettings = proxySettingsOf({ HTTPS_PROXY: "me:p%40ss@proxy.test:3128", NO_PROXY: "a.test" }, "k8s.test");
  const failing = install(`echo "$https_proxy p@ss $(printf me:p@ss | base64) $NO_PROXY" >&2; exit 1`);
  await expect(verify({ ...failing, proxySettings })).rejects.toThrow(
    "http://[redacted]@proxy.test:3128/ [redacted] [redacted] a.test,localhost,127.0.0.1,[::1],.svc,.k8s.test",
  );
});
