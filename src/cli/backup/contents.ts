import { z } from "zod";
import { explainIssues } from "../../api/rules.ts";

const strings = z.record(z.string(), z.string());
const metadata = z.object({
  name: z.string(),
  namespace: z.string().optional(),
  labels: strings.optional(),
  annotations: strings.optional(),
});
const secret = z.object({ metadata, type: z.string().optional(), data: strings.optional() });

const contents = z.object({
  createdAt: z.string(),
  install: z.object({ namespace: z.string(), name: z.string() }),
  namespaces: z.array(z.object({ metadata })),
  /** The operator's own Secrets, whose names start with the install's name. */
  keys: z.array(secret),
  secrets: z.array(secret.extend({ owner: z.object({ kind: z.string(), name: z.string() }).optional() })),
  /** Those that resources name. Earlier releases wrote none, and skip this field when they read. */
  configMaps: z.array(z.object({ metadata, data: strings.optional(), binaryData: strings.optional() })).default([]),
  /** The Charon resources, oldest first within each kind. */
  resources: z.array(z.object({ kind: z.string(), metadata, spec: z.unknown(), stalled: z.boolean().optional() })),
});

export type Contents = z.output<typeof contents>;

export function parseContents(json: unknown): Contents {
  const { data, error } = contents.safeParse(json);
  if (error) throw new Error(explainIssues(error, "backup"));
  return data;
}

/** Fields of a spec whose values are a namespace, or may start with one. */
const REFERENCES = new Set(["accessLists", "bypass", "notify", "dnsProvider", "certificate", "except", "service"]);

/** Rewrites a backup's namespaces and names as if it had been made of the install `to`. */
export function moved(backup: Contents, to: Contents["install"]): Contents {
  const from = backup.install;
  const namespaceOf = (name: string): string => (name === from.namespace ? to.namespace : name);
  function rewrite(value: unknown, field: string): unknown {
    if (Array.isArray(value)) return value.map((item) => rewrite(item, field));
    if (typeof value === "object" && value !== null)
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, rewrite(item, name)]));
    if (typeof value !== "string") return value;
    if (field === "sharedWith") return namespaceOf(value);
    return REFERENCES.has(field) ? value.replace(/^[^/]+(?=\/)/, namespaceOf) : value;
  }
  function place<T extends { metadata: z.output<typeof metadata> }>(object: T, name = object.metadata.name): T {
    const { namespace } = object.metadata;
    return { ...object, metadata: { ...object.metadata, name, namespace: namespace && namespaceOf(namespace) } };
  }
  return {
    ...backup,
    install: { namespace: to.namespace, name: to.name },
    namespaces: backup.namespaces.map((item) => place(item, namespaceOf(item.metadata.name))),
    keys: backup.keys.map((item) => place(item, to.name + item.metadata.name.slice(from.name.length))),
    secrets: backup.secrets.map((item) => place(item)),
    configMaps: backup.configMaps.map((item) => place(item)),
    resources: backup.resources.map((item) => place({ ...item, spec: rewrite(item.spec, "spec") })),
  };
}
