import { z } from "zod";
import type { Message, Sender } from "../sender.ts";
import { fit, fitLine, utf8Bytes } from "./fit.ts";
import { post, under } from "./post.ts";

const PRIORITIES: Record<Message["severity"], number> = { critical: 8, warning: 5, resolved: 4, info: 4 };
const errorText = z.object({ errorDescription: z.string() }).transform((body) => body.errorDescription);

export const gotify: Sender = {
  type: "Gotify",
  notes: "Plain text, cut at 65,535 bytes. Priority 8 if critical, 5 for a warning, else 4.",
  keys: [
    { key: "url", description: "The server's base URL." },
    { key: "token", description: "An application's token." },
  ],
  async send({ title, text, severity }, { secret: { url = "", token = "" }, http }): Promise<void> {
    const heading = fitLine(title, { max: 250 });
    const json = {
      title: heading,
      // The limit is the size of a TEXT column, in case the server uses MySQL.
      message: fit(text, { max: 65_535, size: utf8Bytes }) || heading,
      priority: PRIORITIES[severity],
      extras: { "client::display": { contentType: "text/plain" } },
    };
    await post(http, { url: under(url, "/message"), headers: { "x-gotify-key": token }, json, errorText });
  },
};
