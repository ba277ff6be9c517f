import { z } from "zod";
import type { Metadata, ResourceType } from "../../api/object.ts";

export const INGRESSES: ResourceType = {
  apiVersion: "networking.k8s.io/v1",
  kind: "Ingress",
  plural: "ingresses",
  namespaced: true,
};

const port = z.object({ number: z.int().optional(), name: z.string().optional() });

const backend = z.object({ service: z.object({ name: z.string(), port: port.optional() }).optional() });

const path = z.object({ path: z.string().optional(), pathType: z.string().optional(), backend });

const rule = z.object({ host: z.string().optional(), http: z.object({ paths: z.array(path) }).optional() });

const tls = z.object({ hosts: z.array(z.string()).optional(), secretName: z.string().optional() });

/** In a file, `true` and `10` are often left unquoted. */
const annotation = z.union([z.string(), z.number(), z.boolean()]).transform(String);

export const ingress = z.object({
  metadata: z.object({
    name: z.string().min(1),
    namespace: z.string().optional(),
    uid: z.string().optional(),
    creationTimestamp: z.string().optional(),
    annotations: z.record(z.string(), annotation).optional(),
  }),
  spec: z.object({
    ingressClassName: z.string().optional(),
    defaultBackend: backend.optional(),
    tls: z.array(tls).optional(),
    rules: z.array(rule).optional(),
  }),
});

export type Backend = z.output<typeof backend>;
export type IngressPath = z.output<typeof path>;

export interface Ingress {
  metadata: Metadata;
  spec: z.output<typeof ingress>["spec"];
  /** The entry point of its class. It is absent for the default one. */
  entryPoint?: string;
}
