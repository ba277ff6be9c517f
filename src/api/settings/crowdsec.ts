import { z } from "zod";
import { duration } from "../fields.ts";

export const crowdsecSettings = z
  .object({
    url: z.union([z.literal(""), z.url({ protocol: /^https?$/ })], "must be an http or https URL").default(""),
    keySecret: z.string().default(""),
    interval: duration.default("10s"),
  })
  .refine(({ url, keySecret }) => !url || keySecret, { path: ["keySecret"], error: "is needed when url is set" });
