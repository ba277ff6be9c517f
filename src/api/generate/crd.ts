import { type Column, conditionColumn, GROUP, type Kind, VERSION } from "../kind.ts";
import { inputSchema, structural } from "./openapi.ts";

/** Leaves room for the suffixes of the Certificates and Secrets that are named after an object. */
const NAME_LIMIT: Record<string, number> = { ProxyHost: 230, Certificate: 240, CharonUser: 200 };

const LAST_COLUMNS: Column[] = [
  { ...conditionColumn("Message", "Ready", "message"), wide: true },
  { name: "Age", jsonPath: ".metadata.creationTimestamp", type: "date" },
];

export function crdOf(kind: Kind): object {
  const maxLength = NAME_LIMIT[kind.kind];
  const status = structural(inputSchema(kind.status));
  const observedGeneration = { ...status.properties?.observedGeneration, default: -1 };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${kind.plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: kind.namespaced ? "Namespaced" : "Cluster",
      names: {
        kind: kind.kind,
        listKind: `${kind.kind}List`,
        plural: kind.plural,
        singular: kind.kind.toLowerCase(),
        shortNames: [kind.shortName],
        categories: ["charon"],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [...kind.columns, ...LAST_COLUMNS].map(({ wide, type = "string", ...column }) => ({
            ...column,
            type,
            ...(wide && { priority: 1 }),
          })),
          schema: {
            openAPIV3Schema: {
              type: "object",
              description: kind.description,
              required: ["spec"],
              properties: {
                apiVersion: { type: "string" },
                kind: { type: "string" },
                metadata: { type: "object", ...(maxLength && { properties: { name: { type: "string", maxLength } } }) },
                spec: { description: `The desired state of this ${kind.kind}.`, ...structural(inputSchema(kind.spec)) },
                status: {
                  description: `The state of this ${kind.kind} as the operator last observed it. Only the operator writes it.`,
                  ...status,
                  properties: { ...status.properties, observedGeneration },
                  default: { observedGeneration: -1 },
                },
              },
            },
          },
        },
      ],
    },
  };
}
