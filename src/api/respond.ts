import { z } from "zod";
import { withRules } from "./rules.ts";

const MEDIA_TYPE = /^[-+.\w]+\/[-+.\w]+( *;[ -~]*)?$/;

export const respond = withRules(
  z.strictObject({
    status: z.int().min(200).max(599).optional().describe("The HTTP status code. If it is left out, it is 200."),
    body: z
      .string()
      .max(65_536)
      .optional()
      .describe("The body, which is sent exactly as written. If it is left out, the response has none."),
    contentType: z
      .string()
      .max(256)
      .regex(MEDIA_TYPE, "must be a media type such as application/json")
      .optional()
      .describe("The Content-Type of the body. If it is left out, it is text/plain; charset=utf-8."),
  }),
  {
    cel: "!has(self.status) || !(self.status in [204, 205, 304]) || !has(self.body) || self.body == ''",
    holds: ({ status = 200, body }) => ![204, 205, 304].includes(status) || !body,
    message: "a response with the status 204, 205 or 304 has no body; remove body, or use another status",
  },
);
