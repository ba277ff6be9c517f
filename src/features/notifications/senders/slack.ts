import { z } from "zod";
import type { Sender } from "../sender.ts";
import { fit, fitLine } from "./fit.ts";
import { post } from "./post.ts";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
/** Slack answers with a bare code, such as channel_is_archived. */
const errorText = z.string().regex(/^[a-z]+(_[a-z]+)+$/);

export const slack: Sender = {
  type: "Slack",
  notes: "Plain-text blocks, cut at 3,000 characters.",
  keys: [{ key: "url", description: "The incoming webhook's URL." }],
  async send({ title, text }, { secret: { url = "" }, http }): Promise<void> {
    const escaped = (character: string): string => ENTITIES[character] ?? character;
    const heading = fitLine(title, { max: 150, escaped });
    const blocks = [
      { type: "header", text: { type: "plain_text", text: heading, emoji: false } },
      { type: "section", text: { type: "plain_text", text: fit(text, { max: 3_000, escaped }), emoji: false } },
    ].filter((block) => block.text.text);
    const json = { text: heading, mrkdwn: false, unfurl_links: false, unfurl_media: false, blocks };
    await post(http, { url, json, errorText });
  },
};
