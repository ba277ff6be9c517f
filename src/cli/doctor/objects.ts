import { z } from "zod";

/** The built-in kinds, with only the fields that the checks read. */

const strings = z.record(z.string(), z.string()).default({});
const metadata = z.object({
  name: z.string(),
  namespace: z.string().default(""),
  uid: z.string().default(""),
  labels: strings,
  annotations: strings,
  finalizers: z.array(z.string()).default([]),
  deletionTimestamp: z.string().optional(),
});
const cause = z.object({ reason: z.string().default(""), message: z.string().default("") });
const conditions = z.array(cause.extend({ type: z.string(), status: z.string() })).default([]);
const protocol = z.string().default("TCP");
const containerState = z
  .object({ running: z.unknown().optional(), waiting: cause.optional(), terminated: cause.optional() })
  .default({});
const container = z.object({ ports: z.array(z.object({ hostPort: z.number().optional(), protocol })).default([]) });

export const podSchema = z.object({
  metadata,
  spec: z.object({ nodeName: z.string().optional(), containers: z.array(container).default([]) }).prefault({}),
  status: z
    .object({
      conditions,
      containerStatuses: z.array(z.object({ state: containerState, lastState: containerState })).default([]),
    })
    .prefault({}),
});

export const workloadSchema = z.object({
  kind: z.enum(["Deployment", "DaemonSet"]),
  metadata,
  spec: z.object({ replicas: z.number().optional() }).prefault({}),
  status: z
    .object({
      conditions,
      observedGeneration: z.number().optional(),
      desiredNumberScheduled: z.number().default(0),
      updatedNumberScheduled: z.number().default(0),
    })
    .prefault({}),
});

export const serviceSchema = z.object({
  metadata,
  spec: z.object({
    type: z.string(),
    externalTrafficPolicy: z.string().optional(),
    loadBalancerClass: z.string().optional(),
    ports: z
      .array(z.object({ name: z.string().optional(), port: z.number(), protocol, targetPort: z.unknown().optional() }))
      .default([]),
  }),
  status: z
    .object({
      conditions,
      loadBalancer: z
        .object({ ingress: z.array(z.object({ hostname: z.string().optional() })).default([]) })
        .prefault({}),
    })
    .prefault({}),
});

const time = z.string().nullish();

export const eventSchema = cause.extend({
  type: z.string().default("Normal"),
  metadata: z.object({ creationTimestamp: time }).default({}),
  lastTimestamp: time,
  eventTime: time,
  series: z.object({ lastObservedTime: time }).nullish(),
});

export type Cause = z.output<typeof cause>;
export type Pod = z.output<typeof podSchema>;
export type Workload = z.output<typeof workloadSchema>;
export type Service = z.output<typeof serviceSchema>;
export type KubeEvent = z.output<typeof eventSchema>;

/** Puts what a controller said at the end of a problem. */
export function withCause(problem: string, said: Cause | undefined): string {
  return [problem, said?.reason, said?.message].filter(Boolean).join(": ");
}

export function hasAddress({ status }: Service): boolean {
  return status.loadBalancer.ingress.length > 0;
}

export function mixesProtocols({ spec }: Service): boolean {
  return new Set(spec.ports.map((port) => port.protocol)).size > 1;
}
