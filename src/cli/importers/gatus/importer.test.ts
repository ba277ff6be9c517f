import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { importedMonitors } from "../../../../test/harness/imported-monitors.ts";
import { importGatus } from "./importer.ts";

const one = (fields) =>
  importedMonitors(
    importGatus,
    Buffer.from(
      JSON.stringify({
        endpoints: [{ name: "a", url: "https://a.test/", conditions: ["[STATUS] == 200"], ...fields }],
      }),
    ),
  );

test("checks, alerts, maintenance and credentials carry over, and the rest is reported", () => {
  const { made, report } = importedMonitors(importGatus, readFileSync("test/samples/import/gatus.yaml"));
  const maintenance = [{ cron: "30 23 * * 1,0", duration: "90m", timeZone: "Europe/Berlin" }];
  expect(made).toEqual({
    "slack-channel": { url: "https://hooks.example.com/hush-slack" },
    slack: { type: "Slack", secret: "slack-channel" },
    "core-cafe-api-headers": { "X-Api-Key": "hush-$1" },
    "core-cafe-api": {
      url: "https://api.example.com/health",
      interval: "5m",
      failureThreshold: 5,
      successThreshold: 2,
      request: { headers: { Accept: "application/json" }, headersSecret: "core-cafe-api-headers" },
      expect: {
        status: ["200-201", "429"],
        bodyContains: "ready",
        json: [{ path: "$.checks[0].status", equals: "UP" }],
        maxLatency: "300ms",
        certificateValidFor: "2d",
      },
      maintenance,
      notify: ["slack"],
    },
    resolver: {
      url: "dns://example.com?type=A&server=192.0.2.53",
      expect: { bodyMatches: "(?m)^(192\\.0\\.2\\.1)$" },
      maintenance,
    },
    database: { url: "tcp://db.example.com:5432", enabled: false, maintenance },
    "backup-push": { token: "0123" },
    backup: { push: { tokenSecret: "backup-push" }, interval: "1d", maintenance },
  });
  expect(report).toMatch(/matrix: left out.*condition 6 .*no icmp check.*push\/home\/backup/s);
});

test.each([
  [
    ["[STATUS] < 300", "200 <= [STATUS]", "[STATUS] != 204"],
    ["200-203", "205-299"],
  ],
  [["[STATUS] == pat(4*)"], ["400-499"]],
  [["[CONNECTED] == true"], ["100-599"]],
])("%j accepts the statuses %j", (conditions, status) => {
  expect(one({ conditions }).made.a).toMatchObject({ expect: { status } });
});

test("a URL's password moves to a Secret", () => {
  expect(one({ url: "https://ann:hush%40@a.test/" }).made["a-headers"]).toEqual({
    Authorization: `Basic ${btoa("ann:hush@")}`,
  });
});

test("a monitor that is refused leaves no Secret behind", () => {
  expect(one({ method: "TRACE", headers: { Cookie: "hush" } })).toEqual({
    made: {},
    report: expect.stringContaining("method"),
  });
});

test("variables come from the environment, and an unset one leaves its endpoint out", () => {
  const headers = { Cookie: "$GATUS_SAMPLE" };
  expect(one({ headers })).toEqual({ made: {}, report: expect.stringContaining("set GATUS_SAMPLE") });
  vi.stubEnv("GATUS_SAMPLE", "hush");
  expect(one({ headers }).made["a-headers"]).toEqual({ Cookie: "hush" });
  vi.unstubAllEnvs();
});

test("any line ending is read, but a code page is not guessed", () => {
  const text = readFileSync("test/samples/import/gatus.yaml", "utf8");
  expect(importedMonitors(importGatus, Buffer.from(text.replaceAll("\n", "\r"))).made).toHaveProperty("core-cafe-api");
  expect(() => importedMonitors(importGatus, Buffer.from(text, "latin1"))).toThrow("line 17 is not UTF-8");
});
