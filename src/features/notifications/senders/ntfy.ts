import { z } from "zod";
import type { Message, Sender } from "../sender.ts";
import { fit, fitLine, utf8Bytes } from "./fit.ts";
import { bearer, post } from "./post.ts";

const PRIORITIES: Record<Message["severity"], string> = { critical: "5", warning: "4", resolved: "3", info: "3" };
const errorText = z.object({ code: z.number(), error: z.string() }).transform(({ error }) => error);

export const ntfy: Sender = {
  type: "Ntfy",
  notes: "Plain text, cut at 4,095 bytes. Priority 5 if critical, 4 for a warning, else 3.",
  keys: [
    { key: "url", description: "The topic's URL, such as `https://ntfy.sh/my-topic`." },
    { key: "token", description: "An access token.", optional: true },
  ],
  async send({ title, text, severity }, { secret, http }): Promise<void> {
    const url = new URL(secret.url ?? "");
    const heading = fitLine(title, { max: 250, size: utf8Bytes });
    // The title goes in the query, which can carry any character, unlike a header.
    url.searchParams.set("title", heading);
    url.searchParams.set("priority", PRIORITIES[severity]);
    // A body that reaches 4,096 bytes becomes an attachment.
    const body = fit(text, { max: 4_095, size: utf8Bytes }) || heading;
    const headers = { "content-type": "text/plain; charset=utf-8", ...bearer(secret.token) };
    await post(http, { url, headers, body, errorText });
  },
};
