import { z } from "zod";

/** One of a proxy's recent requests. An optional field is absent if it does not apply, or if the proxy is too old. */
export const accessEntry = z.object({
  at: z.number(),
  site: z.string().default(""),
  client: z.string(),
  method: z.string(),
  host: z.string(),
  uri: z.string(),
  status: z.int(),
  durationMs: z.number(),
  size: z.number(),
  requestId: z.string().optional(),
  /** The X-Request-Id that the client got, if the upstream or the host set its own. */
  responseId: z.string().optional(),
  traceId: z.string().optional(),
  user: z.string().optional(),
  gate: z.string().optional(),
  wafRules: z.array(z.int()).optional(),
  upstream: z.string().optional(),
  upstreamStatus: z.int().optional(),
  upstreamMs: z.number().optional(),
  retries: z.int().optional(),
  error: z.string().optional(),
});

export type AccessEntry = z.output<typeof accessEntry>;
