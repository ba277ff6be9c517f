import { z } from "zod";
import type { Sender } from "../sender.ts";
import { fit, fitLine } from "./fit.ts";
import { post } from "./post.ts";

const FENCE = "```";
const SUPPRESS_EMBEDS = 1 << 2;
const errorText = z.object({ message: z.string() }).transform(({ message }) => message);
const waitSeconds = z.object({ retry_after: z.number() }).transform((body) => body.retry_after);

export const discord: Sender = {
  type: "Discord",
  notes: "A code block with mentions off, cut at 2,000 characters.",
  keys: [{ key: "url", description: "The webhook's URL, with `?thread_id=` for a thread." }],
  async send({ title, text }, { secret, http }): Promise<void> {
    const url = new URL(secret.url ?? "");
    // Without `wait`, Discord reports success for a message that it did not save.
    url.searchParams.set("wait", "true");
    const block = fit(`${fitLine(title, { max: 250 })}\n\n${text}`, {
      max: 2_000 - 2 * (FENCE.length + 1),
      // A code block has no escapes; a zero-width space keeps backticks from closing it.
      escaped: (character) => (character === "`" ? "`\u200b" : character),
    });
    const json = { content: `${FENCE}\n${block}\n${FENCE}`, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS };
    await post(http, { url, json, errorText, waitSeconds });
  },
};
