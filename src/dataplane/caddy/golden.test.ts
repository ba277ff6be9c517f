import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments, stringify } from "yaml";
import { testAuthority } from "../../../test/harness/pki.ts";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { Store } from "../../platform/store/store.ts";
import { hostStatus } from "../../sources/hosts/host-status.ts";
import { Plan } from "../plan/plan.ts";

// Manifests in; statuses and rows out. `npx vitest run golden -u` writes the results anew.
// A document of the kind Settings gives the scenario a portal.
const folder = join(import.meta.dirname, "golden");
const scenarios = readdirSync(folder).flatMap((file) => /^(.*)\.in\.yaml$/.exec(file)?.[1] ?? []);

async function planned(scenario) {
  const authority = await testAuthority();
  const store = new Store();
  const settings = { ...SETTINGS };
  for (const document of parseAllDocuments(readFileSync(join(folder, `${scenario}.in.yaml`), "utf8"))) {
    // A Secret with `certificateFor` gets a fresh key pair, so that no key is checked in and none expires.
    const { certificateFor, stringData, ...manifest } = document.toJS();
    const values = certificateFor ? await authority.issue(certificateFor) : stringData;
    if (manifest.kind === "Settings") settings.portal = manifest.portal;
    else putManifest(store, values ? { ...manifest, data: secretData(values) } : manifest);
  }
  const plan = new Plan({ store, settings });
  return { plan, put: plan.refresh().put };
}

test.each(scenarios)("resolves and renders %s", async (scenario) => {
  const { plan, put } = await planned(scenario);
  const hosts = [...plan.hosts].map(([key, { host, resolution }]) => {
    const { conditions, ...status } = hostStatus(host, resolution, [], true);
    const lines = conditions.map(({ type, status, reason, message }) => `${type}=${status} (${reason}) ${message}`);
    return [key, { status: { ...status, conditions: lines }, automatic: resolution.coverage.automatic }];
  });
  const entries = put.map(({ table, key, value }) => [`${table} ${key}`, value]);
  const result = { hosts: Object.fromEntries(hosts), entries: Object.fromEntries(entries) };
  const plain = JSON.parse(JSON.stringify(result, (key, value) => (key === "chain" ? "[PEM]" : value)));
  await expect(stringify(plain, { lineWidth: 0 })).toMatchFileSnapshot(join(folder, `${scenario}.out.yaml`));
});

const BASELINE_TABLES = ["sites", "certificates", "keyPairs", "addressSets", "passwords"];
const BASELINE_WORDS = new Set(
  "before body_limit client dns errors exploit host http login operator passwords path port probe rate_limit scheme strip_prefix upgrade waf"
    .split(" ")
    .map((name) => `charon_${name}`),
);

test.each(scenarios)("the first release's proxies get only tables and modules that they have: %s", async (scenario) => {
  const { put } = await planned(scenario);
  const sent = put.flatMap((row) => (row.requires ? (row.substitute ? { ...row, ...row.substitute() } : []) : row));
  expect(sent.map(({ table }) => table).filter((table) => !BASELINE_TABLES.includes(table))).toEqual([]);
  const sites = sent.filter(({ table }) => table === "sites").map(({ value }) => value);
  expect(sites.length).toBeGreaterThan(0);
  for (const site of sites) expect(Object.keys(site)).toEqual(["domains", "http2", "routes"]);
  const words = JSON.stringify(sites).match(/charon_\w+/g) ?? [];
  expect(words.filter((word) => !BASELINE_WORDS.has(word))).toEqual([]);
});
