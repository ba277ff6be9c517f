import { crdOf } from "../../api/generate/crd.ts";
import { GROUP } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import type { ResourceType } from "../../api/object.ts";
import type { Examination } from "./examination.ts";
import { type Finding, fault } from "./finding.ts";

const DEFINITIONS: ResourceType = {
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  plural: "customresourcedefinitions",
  namespaced: false,
};
const FIX = "Apply this release's CRDs with kubectl apply --server-side; see docs/install.md";

/** The path of every field in a definition's schemas. */
function fieldsOf(node: unknown, path = ""): string[] {
  if (typeof node !== "object" || node === null) return [];
  return Object.entries(node).flatMap(([key, value]) =>
    key === "properties"
      ? Object.entries(value).flatMap(([name, field]) => [`${path}.${name}`, ...fieldsOf(field, `${path}.${name}`)])
      : fieldsOf(value, path),
  );
}

export async function examineDefinitions({ client }: Examination): Promise<Finding[]> {
  const findings = KINDS.map(async (kind) => {
    const name = `${kind.plural}.${GROUP}`;
    const live = await client.get<{ spec: unknown }>(DEFINITIONS, { name });
    if (!live) return [fault(`The CRD ${name} is missing`, FIX)];
    const present = new Set(fieldsOf(live.spec));
    const lacking = fieldsOf(crdOf(kind)).find((field) => !present.has(field));
    return lacking ? [fault(`The CRD ${name} is older than this command: it lacks ${lacking}`, FIX)] : [];
  });
  return (await Promise.all(findings)).flat();
}
