import { z } from "zod";
import type { Sender } from "../sender.ts";
import { fit, fitLine } from "./fit.ts";
import { post, under } from "./post.ts";

const API = "https://api.pushover.net";
const errorText = z.object({ errors: z.array(z.string()) }).transform(({ errors }) => errors.join("; "));

export const pushover: Sender = {
  type: "Pushover",
  notes: "Plain text, cut at 1,024 characters. A critical message has priority 1, which ignores quiet hours.",
  keys: [
    { key: "token", description: "The application's API token." },
    { key: "userKey", description: "A user's or a group's key." },
    { key: "url", description: `Default: \`${API}\`.`, optional: true },
  ],
  async send({ title, text, severity }, { secret: { url, token, userKey }, http }): Promise<void> {
    const size = (part: string): number => [...part].length;
    const heading = fitLine(title, { max: 250, size });
    const json = {
      token,
      user: userKey,
      title: heading,
      message: fit(text, { max: 1_024, size }) || heading,
      priority: severity === "critical" ? 1 : 0,
    };
    await post(http, { url: under(url || API, "/1/messages.json"), json, errorText });
  },
};
