import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, onTestFinished, test } from "vitest";
import { importedMonitors } from "../../../../test/harness/imported-monitors.ts";
import { importKuma } from "./importer.ts";

function sample(changes = "") {
  const folder = mkdtempSync(join(tmpdir(), "kuma-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const database = new DatabaseSync(join(folder, "kuma.db"));
  database.exec(`BEGIN; ${readFileSync("test/samples/import/kuma.sql", "utf8")} ${changes}; COMMIT`);
  database.close();
  return readFileSync(join(folder, "kuma.db"));
}

test("checks, channels, maintenance and credentials carry over, and the rest is reported", () => {
  const { made, report } = importedMonitors(importKuma, sample());
  expect(made).toEqual({
    "phone-channel": { token: "hush-bot", chatId: "42" },
    phone: { type: "Telegram", secret: "phone-channel" },
    "wiki-headers": { Authorization: `Basic ${btoa("ann:pw")}`, "X-Key": "hush-key" },
    wiki: {
      url: "https://wiki.example.com",
      timeout: "48s",
      failureThreshold: 2,
      request: { headersSecret: "wiki-headers" },
      expect: { status: ["200-299"], bodyContains: "Welcome" },
      maintenance: [{ from: "2030-07-01T20:00:00Z", until: "2030-07-02T00:00:00Z" }],
      notify: ["phone"],
    },
    ssh: {
      url: "tcp://[2001:db8::1]:22",
      failureThreshold: 1,
      maintenance: [{ cron: "0 3 * * 0", duration: "1h", timeZone: "Asia/Tokyo" }],
      enabled: false,
    },
    mail: { url: "dns://example.com?type=MX&server=192.0.2.53:53", failureThreshold: 1 },
    "backup-push": { token: "hush-push" },
    backup: { push: { tokenSecret: "backup-push" }, interval: "1d", failureThreshold: 1 },
    api: {
      url: "https://api.example.com",
      timeout: "48s",
      failureThreshold: 1,
      expect: { status: ["200-299"], json: [{ path: "db.state", equals: "ok" }] },
    },
  });
  expect(report).toMatch(/Signal\): left out.*no group check.*upside-down/s);
});

test("a computed query and a broken schedule are reported, and their monitors stay", () => {
  const { made, report } = importedMonitors(
    importKuma,
    sample("UPDATE monitor SET json_path = '$count(a)'; UPDATE maintenance SET cron = 'soon'"),
  );
  expect(made.api).not.toHaveProperty("expect.json");
  expect(made.ssh).not.toHaveProperty("maintenance");
  expect(report).toMatch(/Patches\): left out.*JSON query is not checked/s);
});

test("a truncated or foreign database is refused", () => {
  expect(() => importedMonitors(importKuma, sample().subarray(0, 9_000))).toThrow("cut short");
  expect(() => importedMonitors(importKuma, sample("DROP TABLE monitor"))).toThrow("not a database of Uptime Kuma");
});
