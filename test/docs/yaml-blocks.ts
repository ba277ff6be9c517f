import { existsSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseAllDocuments, stringify } from "yaml";
import { slugOf } from "../../src/api/generate/models.ts";
import { inputSchema } from "../../src/api/generate/openapi.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { projectPath } from "../../src/local/project.ts";
import { helmFaults, VALUES } from "./values.ts";

const EDITOR_SCHEMA = /^# yaml-language-server: \$schema=node_modules\/charon-operator\/(\S+)\n$/;

const faultsOf = ({ code, stderr }) => (code === 0 ? [] : [stderr]);
const parse = (text) => parseAllDocuments(text, { version: "1.1" });

/** Blocks marked as YAML, manifests in unmarked blocks, and the here-documents of shell blocks. */
export function yamlOf({ blocks }) {
  return blocks.flatMap(({ language, body }) => {
    if (/^ya?ml$/i.test(language) || (!language && /^apiVersion:/m.test(body))) return [body];
    return [...body.matchAll(/<<-?['"]?(\w+)['"]?.*\n([\s\S]*?)^\1$/gm)].map(([, , text]) => text);
  });
}

async function dryRun(cluster, text) {
  const namespaces = parse(text).flatMap((document) => document.getIn(["metadata", "namespace"]) ?? []);
  for (const name of new Set(namespaces)) await cluster.kubectl(["create", "namespace", name]);
  return faultsOf(await cluster.kubectl(["apply", "--dry-run=server", "--validate=strict", "--filename=-"], text));
}

/** The docs' kustomizations stand beside `operator/`. */
async function kustomize(cluster, text) {
  const dir = mkdtempSync(join(cluster.dir, "kustomize-"));
  symlinkSync(projectPath("operator"), join(dir, "operator"));
  mkdirSync(join(dir, "mine"));
  writeFileSync(join(dir, "mine", "kustomization.yaml"), text);
  return faultsOf(await cluster.kubectl(["kustomize", join(dir, "mine")]));
}

/** On a kind's page, some fields of its spec are laid over the page's first manifest. */
function wrapped(page, fragment) {
  const kind = KINDS.find((each) => page.path === `docs/${slugOf(each)}.md`);
  const spec = fragment.spec && Object.keys(fragment).length === 1 ? fragment.spec : fragment;
  if (!kind || !Object.keys(spec).some((key) => key in inputSchema(kind.spec).properties)) return undefined;
  const documents = yamlOf(page).flatMap((text) => parse(text).map((document) => document.toJS()));
  const example = documents.find((document) => document?.kind === kind.kind);
  return stringify({ ...example, spec: { ...example?.spec, ...spec } }, { version: "1.1" });
}

async function blockFaults(cluster, page, text) {
  const [, schema] = EDITOR_SCHEMA.exec(text) ?? [];
  if (schema) return existsSync(projectPath(schema)) ? [] : [`there is no file ${schema}`];
  const documents = parse(text);
  const errors = documents.flatMap(({ errors }) => errors.map(({ message }) => message));
  if (errors.length > 0) return errors;
  const first = Object(documents[0]?.toJS());
  if (first.apiVersion || first.kind) return dryRun(cluster, text);
  if (documents.length === 1) {
    if (Array.isArray(first.resources)) return kustomize(cluster, text);
    if (Object.keys(first).some((key) => VALUES.includes(key))) return helmFaults(["--values=-"], text);
    const manifest = wrapped(page, first);
    if (manifest) return dryRun(cluster, manifest);
  }
  return [`this is no manifest, part of a spec, kustomization or chart values:\n${text}`];
}

export async function yamlFaults(cluster, page) {
  return (await Promise.all(yamlOf(page).map((text) => blockFaults(cluster, page, text)))).flat();
}
