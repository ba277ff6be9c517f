import { expect, test } from "vitest";
import { stringify } from "yaml";
import { testAuthority } from "../../test/harness/pki.ts";
import { projectPath } from "../local/project.ts";
import { run } from "../local/run.ts";

const object = (kind, name, spec) => ({ apiVersion: "charon.dev/v1alpha1", kind, metadata: { name }, spec });
const secret = (name, stringData) => ({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });
const host = object("ProxyHost", "wiki", { domains: ["wiki.test"], upstream: { service: "wiki" } });

function charon(args, ...documents) {
  const input = documents.map((document) => stringify(document)).join("---\n");
  return run(process.execPath, [projectPath("bin", "charon.js"), ...args, "-f", "-"], { input });
}

test("a Service that is not among the files is a warning, and a fault with --strict", async () => {
  expect(await charon(["validate"], host)).toMatchObject({ code: 0, stdout: expect.stringContaining("warnings: 1") });
  expect((await charon(["validate", "--strict"], host)).code).toBe(1);
});

test("input without a Charon object does not pass", async () => {
  const { code, stdout } = await charon(["validate"], secret("other", {}));
  expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringContaining("found no Charon object") });
});

test("what the operator would stall on is a fault that names its field", async () => {
  const { code, stdout } = await charon(
    ["validate", "-o", "json"],
    object("UptimeMonitor", "pattern", { url: "https://a.test", expect: { bodyMatches: "(?=a)" } }),
    object("UptimeMonitor", "cron", { url: "https://a.test", maintenance: [{ cron: "often", duration: "1h" }] }),
    object("NotificationChannel", "ops", { type: "Slack", secret: "ops", template: "{{nope}}" }),
    object("CharonUser", "one", { email: "a@example.com" }),
    object("CharonUser", "two", { email: "A@example.com" }),
  );
  const faults = JSON.parse(stdout).problems.filter(({ severity }) => severity === "fault");
  expect(code).toBe(1);
  for (const field of ["spec.expect.bodyMatches", "spec.maintenance[0].cron", "spec.template", "spec.email"]) {
    expect(faults.map(({ message }) => message).join("\n")).toContain(field);
  }
});

test("render shows that there are keys and passwords, but neither of them", async () => {
  const hash = `{SHA}${"a".repeat(27)}=`;
  const { code, stdout } = await charon(
    ["render"],
    secret("own", await (await testAuthority()).issue(["wiki.test"])),
    secret("team", { auth: `ada:${hash}` }),
    object("Certificate", "wiki", { domains: ["wiki.test"], customSecret: "own" }),
    object("AccessList", "team", { basicAuth: { secret: "team" } }),
  );
  expect(code).toBe(0);
  expect(stdout).toContain("default/secret:");
  expect(stdout).toContain("passwords");
  expect(stdout).not.toContain("PRIVATE KEY");
  expect(stdout).not.toContain(hash);
});

test("a host past a limit is a fault that names the limit", async () => {
  const roots = secret("roots", { "ca.crt": (await testAuthority()).ca.repeat(100) });
  const big = object("ProxyHost", "big", {
    domains: ["big.test"],
    locations: Array.from({ length: 200 }, (_, n) => ({
      path: `/p${n}`,
      upstream: { url: `https://p${n}.example`, tls: { caSecret: "roots" } },
    })),
  });
  const stdout = expect.stringMatching(/limit renderedSize.*\(LimitExceeded\)/);
  expect(await charon(["validate"], roots, big)).toMatchObject({ code: 1, stdout });
});

test("an entry point or a default site is judged by what the flags say of the install", async () => {
  const spec = { domains: ["*"], entryPoints: ["internal"], redirect: { to: "https://a.test" } };
  const validate = (...flags) => charon(["validate", ...flags], object("ProxyHost", "rest", spec));
  const trusted = "--trusted-namespace=default";
  const results = await Promise.all([
    validate(trusted),
    validate(trusted, "--entry-point=lan"),
    validate("--entry-point=internal"),
    validate(trusted, "--entry-point=internal", "--strict"),
  ]);
  expect(results).toMatchObject([
    { code: 0, stdout: expect.stringContaining("warning: spec.entryPoints[0]") },
    { code: 1, stdout: expect.stringContaining("fault: spec.entryPoints[0]") },
    { code: 1, stdout: expect.stringContaining("DomainNotAllowed") },
    { code: 0 },
  ]);
});
