import { decodeText } from "../../../api/core.ts";
import { namespaceName } from "../../../api/fields.ts";
import { byAge, keyOf } from "../../../api/object.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../../api/proxy-host.ts";
import { explainIssues } from "../../../api/rules.ts";
import { convertIngresses } from "../../../sources/ingress/convert.ts";
import { INGRESSES, type Ingress, ingress } from "../../../sources/ingress/ingress.ts";
import { isRecord, parseManifests } from "../../yaml/documents.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer, InputFile } from "../importer.ts";

function readIngresses({ path, bytes }: InputFile, conversion: Conversion): Ingress[] {
  const { manifests, problems } = parseManifests({ file: path, text: decodeText(bytes) });
  if (problems[0]) throw new Error(`${path}:${problems[0].line}: ${problems[0].message}`);
  const found = new Map<string, Ingress>();
  for (const { value, place } of manifests) {
    const at = `${path}:${place([]).line}`;
    if (!isRecord(value) || !value.kind) throw new Error(`${at}: not a Kubernetes manifest, as it has no kind`);
    if (value.kind !== INGRESSES.kind) continue;
    if (value.apiVersion !== INGRESSES.apiVersion) throw new Error(`${at}: only ${INGRESSES.apiVersion} is read`);
    const { data, error } = ingress.safeParse(value);
    if (error) throw new Error(`${at}: not a valid Ingress: ${explainIssues(error, "Ingress")}`);
    if (data.metadata.namespace && !namespaceName.safeParse(data.metadata.namespace).success) {
      throw new Error(`${at}: metadata.namespace must be the name of a namespace`);
    }
    const metadata = { ...data.metadata, namespace: data.metadata.namespace || conversion.namespace };
    if (found.has(keyOf(metadata))) throw new Error(`${at}: Ingress ${keyOf(metadata)} appears twice`);
    found.set(keyOf(metadata), { ...data, metadata });
  }
  if (found.size === 0) throw new Error(`${path} has no Ingress`);
  const others = manifests.length - found.size;
  if (others > 0) conversion.note(path, `objects that are no Ingress are not copied: ${others}`);
  return [...found.values()];
}

/** Objects stay in their Ingress's namespace, where its Services and Secrets are. */
export const importIngress: Importer = (file: InputFile, conversion: Conversion): void => {
  const all = readIngresses(file, conversion).sort(byAge);
  for (const [namespace, ingresses] of Map.groupBy(all, ({ metadata }) => metadata.namespace)) {
    const labelOf = (names: string[]): string =>
      `Ingress ${names.map((name) => keyOf({ namespace, name })).join(", ")}`;
    const { objects, notes } = convertIngresses(ingresses);
    const reasons = new Set(objects.flatMap(({ lost }) => lost));
    for (const { ingress, message } of notes) {
      // A disabled host reports its own reasons.
      if (!reasons.has(`Ingress ${ingress}: ${message}`)) conversion.note(labelOf([ingress]), message);
    }
    for (const { kind, name, spec, from, lost } of objects) {
      const draft = { label: labelOf(from), name, namespace };
      if (kind === PROXY_HOSTS) conversion.addHost({ ...draft, spec: spec as ProxyHostInput }, lost);
      else conversion.add(kind, { ...draft, spec });
    }
  }
};
