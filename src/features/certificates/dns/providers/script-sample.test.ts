import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { dnsContract, operateOn, ZONE } from "../../../../../test/dns/contract.ts";
import { debianProgram } from "../../../../../test/harness/debian.ts";
import { freePort } from "../../../../../test/harness/name-server.ts";
import { startPowerDns } from "../../../../../test/harness/power-dns.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { script } from "./script.ts";

// A first download may outlast a test.
await debianProgram("pdns_server");

const SAMPLE = "power-dns.mjs";
const volume = mkdtempSync(join(tmpdir(), "charon-sample-"));
afterAll(() => rmSync(volume, { recursive: true }));

// The sample lies as the kubelet lays out a ConfigMap, and the program `bare` runs it with only node on its PATH.
for (const folder of ["..2026_01_01", "bin"]) mkdirSync(join(volume, folder));
copyFileSync(
  new URL(`../../../../../examples/dns-script/${SAMPLE}`, import.meta.url),
  join(volume, "..2026_01_01", SAMPLE),
);
symlinkSync("..2026_01_01", join(volume, "..data"));
symlinkSync(join("..data", SAMPLE), join(volume, SAMPLE));
symlinkSync(process.execPath, join(volume, "bin", "node"));
writeFileSync(join(volume, "bare"), `#!/bin/sh\nPATH="${volume}/bin" exec "${volume}/${SAMPLE}" "$@"\n`, {
  mode: 0o755,
});

const settingsOf = (config, credentials) => ({
  scriptsDirectory: volume,
  options: { program: "bare", config },
  credentials,
});
const verify = (...given) =>
  operateOn(script, settingsOf(...given), (client) => client.verify()).catch((error) => error);

dnsContract(
  script,
  async (records) => {
    const server = await startPowerDns({ zone: ZONE, records });
    const { options, credentials } = server.settings;
    const wrongSettings = settingsOf(options.url, { apiKey: "not-the-key" });
    return { ...server, settings: settingsOf(options.url, credentials), wrongSettings };
  },
  { rateLimits: false, overHttp: false },
);

test("the sample tells a missing setting from a server that is down", async () => {
  const url = `http://127.0.0.1:${await freePort("127.0.0.1")}`;
  const errors = [await verify("", { apiKey: "key" }), await verify(url, {}), await verify(url, { apiKey: "key" })];
  expect(errors.map((error) => [error instanceof Misconfigured, error.message])).toEqual([
    [true, expect.stringContaining("options.config must be")],
    [true, expect.stringContaining('needs the key "apiKey"')],
    [false, expect.stringContaining("cannot be reached: connect ECONNREFUSED")],
  ]);
});
