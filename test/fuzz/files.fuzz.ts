import { globSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as fc from "fast-check";
import { afterAll, expect } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { adaptCaddyfile } from "../../src/cli/caddy-adapter.ts";
import { caddyImporter } from "../../src/cli/importers/caddy/importer.ts";
import { importCharon } from "../../src/cli/importers/charon/importer.ts";
import { Conversion } from "../../src/cli/importers/conversion.ts";
import { expectationsOf } from "../../src/cli/importers/gatus/conditions.ts";
import { importGatus } from "../../src/cli/importers/gatus/importer.ts";
import { importIngress } from "../../src/cli/importers/ingress/importer.ts";
import { importKuma } from "../../src/cli/importers/kuma/importer.ts";
import { importNpm } from "../../src/cli/importers/npm/importer.ts";
import { manifestText } from "../../src/cli/importers/output.ts";
import { check } from "../../src/cli/manifests/check.ts";
import { load } from "../../src/cli/manifests/load.ts";
import { redactedTables } from "../../src/cli/manifests/redact.ts";
import { parseManifests } from "../../src/cli/yaml/documents.ts";
import { convertIngresses } from "../../src/sources/ingress/convert.ts";
import { readService } from "../../src/sources/service/source.ts";
import { fuzz } from "./fuzz.ts";
import { bytesLike, DEEP, jsonLike, pumped, rowsLike, textLike } from "./inputs.ts";

const folder = mkdtempSync(join(tmpdir(), "charon-fuzz-"));
afterAll(() => rmSync(folder, { recursive: true }));
const path = join(folder, "source");
/** An importer's own errors all start with the file's name. */
const refusal = new RegExp(`^${RegExp.escape(path)}`);

const sample = (name) => readFileSync(`test/samples/import/${name}`, "utf8");
const documentsIn = (text) =>
  parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter(Boolean);

/** What an importer writes must read back as objects that the API server would take. */
async function imports(importer, content) {
  const conversion = new Conversion("home");
  await importer({ path, bytes: Buffer.from(content) }, conversion);
  const text = conversion.objects.map(manifestText).join("---\n");
  expect(load([{ file: "output", text }], "home").problems).toEqual([]);
  expect(text + conversion.report.join()).not.toMatch(/native.code/);
}

const examples = globSync(["examples/**/*.yaml", "src/dataplane/caddy/golden/*.in.yaml"])
  .sort()
  .map((file) => readFileSync(file, "utf8"));
const validate = (text) => redactedTables(check(load([{ file: "file", text }], "home")).entries);

fuzz(
  "YAML documents",
  textLike("a: &a [1, {b: 2}]\nc: *a\n---\nkind: List\nitems:\n- <<: {d: |\n    e}\n", ...examples),
  (text) => parseManifests({ file: "file", text }),
  { cost: 4, pinned: [`a: {b${"}".repeat(30_000)} #${pumped("x").repeat(5)}`, "a: ".repeat(20_000), "&a [*a]"] },
);

fuzz(
  "manifests, through resolving and rendering",
  fc.oneof(...examples.map((text) => jsonLike({ kind: "List", items: documentsIn(text) }))),
  validate,
  { cost: 4, pinned: ['{"kind":{"toString":1},"apiVersion":"charon"}', '{"apiVersion":{"toString":1}}'] },
);

const ANNOTATIONS = Object.entries({
  "proxy-body-size": "8m",
  "backend-protocol": "GRPCS",
  "proxy-read-timeout": "60s",
  "upstream-vhost": "a.test:80",
  "permanent-redirect": "https://b.test$request_uri",
  "app-root": "/app",
  "use-regex": "true",
  "rewrite-target": "/v1/$2",
  "allowlist-source-range": "10.0.0.0/8, ::1",
  "auth-type": "basic",
  "auth-secret": "home/users",
  "limit-rps": "5",
  "limit-rpm": "100",
}).map(([name, value]) => [`nginx.ingress.kubernetes.io/${name}`, fc.oneof(fc.constant(value), textLike(value))]);

fuzz(
  "ingress-nginx's annotations and paths give valid objects",
  fc.tuple(
    fc.record(Object.fromEntries(ANNOTATIONS), { requiredKeys: [] }),
    textLike("/app(/|$)(.*)", "/a\\.b/.*$", "/a"),
    fc.constantFrom("Exact", "Prefix", "ImplementationSpecific"),
  ),
  ([annotations, path, pathType]) => {
    const paths = [{ path, pathType, backend: { service: { name: "a", port: { number: 80 } } } }];
    const ingress = {
      metadata: { name: "a", namespace: "home", annotations },
      spec: { rules: [{ host: "a.test", http: { paths } }] },
    };
    for (const { kind, spec } of convertIngresses([ingress]).objects) kind.spec.parse(spec);
  },
);

fuzz(
  "a Service's annotations give a valid host",
  fc.tuple(textLike("a.test, *.b.test"), fc.oneof(fc.constant("80"), textLike("80", "http"))),
  ([domains, port]) => {
    const annotations = { "charon.dev/domains": domains, "charon.dev/port": port };
    const { host } = readService({
      metadata: { name: "a", namespace: "home", annotations },
      spec: { type: "ExternalName", ports: [{ name: "http", port: 80 }] },
    });
    if (typeof host !== "string") PROXY_HOSTS.spec.parse(host);
  },
);

fuzz(
  "a file of Ingresses",
  fc.oneof(textLike(sample("ingress.yaml")), jsonLike(...documentsIn(sample("ingress.yaml")))),
  (text) => imports(importIngress, text),
  { refusal, cost: 5, pinned: [sample("ingress.yaml").replaceAll("namespace: default", "namespace: No_name")] },
);

fuzz(
  "a condition of Gatus",
  textLike(
    "[STATUS] == any(200, 429)",
    "[STATUS] != pat(5*)",
    "300 > [STATUS]",
    "[RESPONSE_TIME] < 1.5s",
    "has([BODY].a[0]) == true",
    "[BODY] == pat(*ok*)",
  ),
  (condition) => expectationsOf([condition], "https", () => undefined),
  { cost: 2, pinned: [`[STATUS] != pat(${pumped("5*")})`] },
);

fuzz(
  "a file of Gatus",
  fc.oneof(textLike(sample("gatus.yaml")), jsonLike(parse(sample("gatus.yaml"), { merge: true }))),
  (text) => imports(importGatus, text),
  {
    refusal,
    cost: 5,
    pinned: [
      "a: &a [*a]",
      "a: *none",
      "a: ".repeat(20_000),
      sample("gatus.yaml").replace("name: ", "name: $constructor"),
    ],
  },
);

// Caddy itself parses a Caddyfile. What we read is the JSON that it gives.
const { json } = await adaptCaddyfile(path, sample("caddyfile.txt"));
const importCaddy = caddyImporter(async (_, text) => ({ json: text, warnings: "" }));

fuzz("Caddy's JSON", jsonLike(JSON.parse(json)), (text) => imports(importCaddy, text), {
  refusal,
  cost: 5,
  pinned: [
    json.replace('"handler":"encode"', `$&,"more":${DEEP}`),
    json.replace('"handler":"encode"', '"handler":"rewrite","uri":{"toString":1}'),
  ],
});

function databaseOf(sql, changes = []) {
  using database = new DatabaseSync(":memory:", { enableForeignKeyConstraints: false });
  database.exec(sql);
  for (const { table, position, column, value } of changes) {
    const row = `(SELECT rowid FROM "${table}" ORDER BY rowid LIMIT 1 OFFSET ${position})`;
    // An INTEGER PRIMARY KEY takes nothing but integers.
    if (column !== "id")
      database.prepare(`UPDATE OR IGNORE "${table}" SET "${column}" = ? WHERE rowid = ${row}`).run(value);
  }
  const names = database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").all();
  const tables = names.map(({ name }) => [
    name,
    changes.length > 0 ? [] : database.prepare(`SELECT * FROM "${name}"`).all(),
  ]);
  return { bytes: Buffer.from(database.serialize()), tables: Object.fromEntries(tables) };
}

const FOUND = {
  npm: [
    { table: "proxy_host", column: "ssl_forced", value: 2n ** 62n },
    { table: "proxy_host", column: "domain_names", value: '[{"toString":1}]' },
    { table: "proxy_host", column: "advanced_config", value: `a${pumped("\n")}b` },
    { table: "proxy_host", column: "locations", value: `[{"path":"${pumped("/")}a"}]` },
  ],
};

for (const [name, importer] of Object.entries({ npm: importNpm, charon: importCharon, kuma: importKuma })) {
  const sql = sample(`${name}.sql`);
  const { bytes, tables } = databaseOf(sql);
  fuzz(
    `the rows of a ${name} database`,
    rowsLike(tables),
    (changes) => imports(importer, databaseOf(sql, changes).bytes),
    { refusal, cost: 10, pinned: FOUND[name]?.map((change) => [{ position: 0, ...change }]) },
  );
  fuzz(`a damaged ${name} database`, bytesLike(bytes), (damaged) => imports(importer, damaged), { refusal, cost: 25 });
}
