import { z } from "zod";
import type { Message, Sender } from "../sender.ts";
import { fit, fitLine, type Limit, utf8Bytes } from "./fit.ts";
import { post } from "./post.ts";

const COLORS: Record<Message["severity"], string> = {
  critical: "attention",
  warning: "warning",
  resolved: "good",
  info: "default",
};
const MAX_LINES = 50;
const errorText = z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message);

/** Teams takes 28 KB of JSON and may count it as UTF-16, so the whole body stays under 14,000 bytes. */
const IN_JSON: Omit<Limit, "max"> = {
  size: (text) => utf8Bytes(JSON.stringify(text)) - 2,
  // A TextRun has no Markdown. A zero-width space disarms the markup that it does have: <at> and {{DATE()}}.
  escaped: (character) => ("<{".includes(character) ? `${character}\u200b` : character),
};

export const teams: Sender = {
  type: "Teams",
  notes: `An Adaptive Card, cut at ${MAX_LINES} lines or 8,000 bytes. A workflow accepts it before posting, so a later failure shows only in the workflow's run history.`,
  keys: [{ key: "url", description: "The URL of a Workflows webhook that anyone may trigger." }],
  async send({ title, text, severity }, { secret: { url = "" }, http }): Promise<void> {
    const lines = fit(text, { ...IN_JSON, max: 8_000 })
      .split("\n")
      .filter((line) => line.trim());
    const runs = [
      { text: fitLine(title, { ...IN_JSON, max: 500 }), weight: "bolder", color: COLORS[severity] },
      ...(lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), "…"] : lines).map((line) => ({ text: line })),
    ];
    const content = {
      $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
      type: "AdaptiveCard",
      version: "1.2",
      body: runs.map((run) => ({ type: "RichTextBlock", inlines: [{ type: "TextRun", ...run }] })),
    };
    const attachments = [{ contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content }];
    await post(http, { url, json: { type: "message", attachments }, errorText });
  },
};
