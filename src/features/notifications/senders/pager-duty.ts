import { createHash } from "node:crypto";
import { z } from "zod";
import type { Item, Message, Sender } from "../sender.ts";
import { fit, fitLine, utf8Bytes } from "./fit.ts";
import { post, under } from "./post.ts";

const API = "https://events.pagerduty.com";
const SUMMARY = { max: 1_024, size: utf8Bytes };
const errorText = z.union([
  z.object({ errors: z.array(z.string()) }).transform(({ errors }) => errors.join("; ")),
  z.literal("Invalid routing key"),
]);

export const pagerDuty: Sender = {
  type: "PagerDuty",
  maxItems: 25,
  notes:
    "One alert for each object, with the dedup key `kind/namespace/name`. MonitorUp resolves it; a certificate's is resolved by hand. A test is a change event, which pages nobody.",
  keys: [
    { key: "routingKey", description: "The key of an Events API v2 integration." },
    { key: "url", description: `Default: \`${API}\`. In the EU: \`https://events.eu.pagerduty.com\`.`, optional: true },
  ],
  async send(message, { secret: { url, routingKey = "" }, http }): Promise<void> {
    const enqueue = (path: string, event: object): Promise<void> =>
      post(http, { url: under(url || API, path), json: { routing_key: routingKey, ...event }, errorText });
    if (message.event !== "Test") {
      for (const item of message.items) await enqueue("/v2/enqueue", eventOf(message, item));
    } else if (routingKey.startsWith("R")) {
      // A ruleset's key takes no change events. Resolving what was never triggered does nothing.
      await enqueue("/v2/enqueue", { event_action: "resolve", dedup_key: "charon-test" });
    } else {
      await enqueue("/v2/change/enqueue", { payload: { summary: fitLine(message.title, SUMMARY), source: "charon" } });
    }
  },
};

function eventOf({ event, severity, group, text, items }: Message, item: Item): object {
  const key = dedupKey(item);
  if (event === "MonitorUp") return { event_action: "resolve", dedup_key: key };
  const payload = {
    summary: fitLine(`${event} ${item.namespace ? `${item.namespace}/` : ""}${item.name}: ${item.message}`, SUMMARY),
    source: key,
    severity: severity === "resolved" ? "info" : severity,
    timestamp: item.at,
    class: fitLine(item.reason, { max: 255 }) || undefined,
    group: fitLine(group, { max: 255 }) || undefined,
    // A grouped message's text covers the other objects too, so each event then gets only its own item's message.
    custom_details: { text: fit(items.length === 1 ? text : item.message, { max: 16_000 }) },
  };
  return { event_action: "trigger", dedup_key: key, client: "Charon", payload };
}

/** PagerDuty allows a key of 255 characters, so a longer one is shortened with a digest. */
function dedupKey({ kind, namespace = "", name }: Item): string {
  const key = `${kind}/${namespace}/${name}`;
  return key.length <= 255 ? key : `${key.slice(0, 190)}#${createHash("sha256").update(key).digest("hex")}`;
}
