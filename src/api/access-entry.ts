import { z } from "zod";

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
});

export type AccessEntry = z.output<typeof accessEntry>;
