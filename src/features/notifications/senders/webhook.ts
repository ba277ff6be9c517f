import { createHmac } from "node:crypto";
import { z } from "zod";
import { Misconfigured } from "../../../platform/net/remote.ts";
import type { Sender } from "../sender.ts";
import { bearer, post } from "./post.ts";

const errorText = z.object({ message: z.string() }).transform(({ message }) => message);

export const webhook: Sender = {
  type: "Webhook",
  notes: "Posts the [JSON below](#the-webhooks-body), uncut.",
  keys: [
    { key: "url", description: "The URL that messages are posted to." },
    { key: "token", description: "Sent as a bearer token.", optional: true },
    { key: "signingSecret", description: "`whsec_` and 24 or more random bytes in base64.", optional: true },
  ],
  async send({ id, event, severity, title, text, group, items }, { secret, http }): Promise<void> {
    const { url = "", token, signingSecret } = secret;
    const body = JSON.stringify({
      id,
      event,
      severity,
      title,
      text,
      group,
      items: items.map(({ id, kind, namespace = "", name, at, reason, message }) => {
        return { id, kind, namespace, name, at, reason, message };
      }),
    });
    const timestamp = String(Math.floor(Date.now() / 1_000));
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      ...(signingSecret && { "webhook-signature": signature(signingSecret, `${id}.${timestamp}.${body}`) }),
      ...bearer(token),
    };
    await post(http, { url, headers, body, errorText });
  },
};

/** The symmetric scheme of Standard Webhooks. */
function signature(secret: string, content: string): string {
  const key = /^whsec_([A-Za-z0-9+/]{32,}={0,2})$/.exec(secret)?.[1];
  if (!key) throw new Misconfigured('signingSecret must be "whsec_" and 24 or more random bytes in base64');
  return `v1,${createHmac("sha256", Buffer.from(key, "base64")).update(content).digest("base64")}`;
}
