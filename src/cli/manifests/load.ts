import { z } from "zod";
import { CONFIG_MAPS } from "../../api/config-map.ts";
import { NAMESPACES, SECRETS, SERVICES, secretData } from "../../api/core.ts";
import { intOrString, namespaceName, objectName } from "../../api/fields.ts";
import { type Collection, GROUP, type Kind, type Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { type KubeObject, keyOf, referenceKey } from "../../api/object.ts";
import { Store } from "../../platform/store/store.ts";
import { asText } from "../../runtime/json.ts";
import type { Source } from "../yaml/documents.ts";
import { isRecord, type Manifest, type Path, type Problem, parseManifests } from "../yaml/documents.ts";
import { checked, suggestion } from "./schema.ts";

export interface Declared extends Pick<Manifest, "place"> {
  kind: Kind;
  resource: Resource;
}

export interface Loaded {
  store: Store;
  /** The Charon objects that the API server would take. */
  declared: Declared[];
  problems: Problem[];
}

const SERVER_FIELDS =
  "uid resourceVersion generation creationTimestamp deletionTimestamp deletionGracePeriodSeconds finalizers ownerReferences managedFields generateName selfLink";
const strings = z.record(z.string(), z.string()).optional();
const metadata = z.strictObject({
  ...Object.fromEntries(SERVER_FIELDS.split(" ").map((field) => [field, z.unknown().optional()])),
  name: objectName,
  namespace: z.union([z.literal(""), namespaceName], "must be the name of a namespace").optional(),
  labels: strings,
  annotations: strings,
});
const port = z.looseObject({ port: z.int(), name: z.string().optional(), targetPort: intOrString.optional() });
const core = z.object({
  metadata,
  spec: z.looseObject({ ports: z.array(port).optional() }).default({}),
  type: z.string().optional(),
  data: strings,
  stringData: strings,
  binaryData: strings,
});
const envelope = z.strictObject({ apiVersion: z.string(), kind: z.string(), metadata, status: z.unknown().optional() });
const SCHEMAS = new Map(KINDS.map((kind) => [kind, envelope.extend({ spec: kind.spec })]));
const CORE: Collection[] = [NAMESPACES, SERVICES, SECRETS, CONFIG_MAPS];

/** The files as the operator's cache would hold them once they are applied. */
export function load(sources: readonly Source[], defaultNamespace: string): Loaded {
  const loaded: Loaded = { store: new Store(), declared: [], problems: [] };
  const seen = new Map<string, string>();
  const configMaps: Manifest[] = [];
  for (const source of sources) {
    const { manifests, problems } = parseManifests(source);
    for (const problem of problems) loaded.problems.push(problem);
    for (const manifest of manifests) {
      const { value } = manifest;
      if (isRecord(value) && value.kind === CONFIG_MAPS.kind && value.apiVersion === CONFIG_MAPS.apiVersion)
        configMaps.push(manifest);
      else admit(manifest, loaded, seen, defaultNamespace);
    }
  }
  // A ConfigMap that nothing names is some app's own, and its faults are none of Charon's business.
  const named = new Set(
    loaded.declared.flatMap(({ kind, resource }) =>
      (kind.configMaps?.(resource) ?? []).map((name) => referenceKey(resource.metadata, name)),
    ),
  );
  for (const manifest of configMaps) {
    if (named.has(keyIn(manifest, defaultNamespace))) admit(manifest, loaded, seen, defaultNamespace);
  }
  return loaded;
}

/** The key of a manifest that has not been checked yet. */
function keyIn({ value }: Manifest, fallback: string): string {
  const { name, namespace } = isRecord(value) && isRecord(value.metadata) ? value.metadata : {};
  return keyOf({ name: asText(name), namespace: asText(namespace) || fallback });
}

function dataIn(collection: Collection, fields: Omit<z.output<typeof core>, "spec">): object {
  const { type, data, stringData = {}, binaryData } = fields;
  if (collection === SECRETS) return { type, data: { ...data, ...secretData(stringData) } };
  return collection === CONFIG_MAPS ? { data, binaryData } : {};
}

function admit({ value, place }: Manifest, loaded: Loaded, seen: Map<string, string>, fallback: string): undefined {
  const { store, declared, problems } = loaded;
  const report = (path: Path, message: string, severity: Problem["severity"] = "fault"): undefined => {
    const field = path.length > 0 ? `${z.core.toDotPath(path)}: ` : "";
    problems.push({ ...place(path), severity, message: field + message });
  };
  if (!isRecord(value)) return report([], "not a Kubernetes object; skipped", "warning");
  const apiVersion = asText(value.apiVersion);
  const kind = KINDS.find((candidate) => candidate.kind === value.kind);
  const isOurs = apiVersion.toLowerCase().includes(GROUP.replace(/\..*/, ""));
  if (!kind && isOurs) {
    const names = KINDS.map((known) => known.kind);
    return report(["kind"], `not one of Charon's kinds${suggestion(asText(value.kind), names)}`);
  }
  if (kind && apiVersion !== kind.apiVersion) {
    // Other groups have kinds of the same name, such as cert-manager's Certificate.
    return isOurs || !apiVersion.includes(".") ? report(["apiVersion"], `must be ${kind.apiVersion}`) : undefined;
  }
  if (!apiVersion || !value.kind) return report([], "no apiVersion and kind; skipped", "warning");
  const collection = kind ?? CORE.find((type) => type.kind === value.kind && type.apiVersion === apiVersion);
  if (!collection) return;

  const schema: z.ZodType<Omit<z.output<typeof core>, "spec"> & { spec: unknown }> =
    (kind && SCHEMAS.get(kind)) ?? core;
  const { data, faults } = checked(schema, value);
  for (const { path, message } of faults) report(path, message);
  if (!data) return;
  const { name, labels, annotations } = data.metadata;
  const namespace = collection.namespaced ? data.metadata.namespace || fallback : undefined;
  const id = `${collection.kind} ${keyOf({ name, namespace })}`;
  const first = seen.get(id);
  if (first) return report(["metadata", "name"], `${id} is defined twice; the first is at ${first}`);
  seen.set(id, `${place([]).file}:${place([]).line}`);

  const resource = { metadata: { name, namespace, labels, annotations, uid: id }, spec: data.spec };
  store.put<KubeObject>(collection, kind ? resource : { ...resource, ...dataIn(collection, data) });
  if (namespace && !store.get(NAMESPACES, namespace)) store.put(NAMESPACES, { metadata: { name: namespace } });
  if (kind) declared.push({ kind, resource, place });
}
