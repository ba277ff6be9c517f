import { z } from "zod";
import { Misconfigured } from "../../../platform/net/remote.ts";
import type { Sender } from "../sender.ts";
import { fit, fitLine } from "./fit.ts";
import { post, under } from "./post.ts";

const API = "https://api.telegram.org";
const errorText = z.object({ description: z.string() }).transform(({ description }) => description);
const waitSeconds = z
  .object({ parameters: z.object({ retry_after: z.number() }) })
  .transform(({ parameters }) => parameters.retry_after);

export const telegram: Sender = {
  type: "Telegram",
  notes: "Preformatted text, cut at 4,096 UTF-16 code units.",
  keys: [
    { key: "token", description: "The bot's token." },
    { key: "chatId", description: "The chat's number, or a channel's `@name`." },
    { key: "threadId", description: "The number of a forum's topic.", optional: true },
    { key: "url", description: `Default: \`${API}\`.`, optional: true },
  ],
  async send(message, { secret: { url, token, chatId, threadId }, http }): Promise<void> {
    if (threadId && !/^\d+$/.test(threadId)) throw new Misconfigured("threadId must be a number");
    const text = fit(`${fitLine(message.title, { max: 250 })}\n\n${message.text}`, { max: 4_096 });
    const json = {
      chat_id: chatId,
      message_thread_id: threadId ? Number(threadId) : undefined,
      text,
      // Telegram finds @names, commands and links even in plain text, but not in preformatted text.
      entities: [{ type: "pre", offset: 0, length: text.length }],
      link_preview_options: { is_disabled: true },
    };
    await post(http, { url: under(url || API, `/bot${token}/sendMessage`), json, errorText, waitSeconds });
  },
};
