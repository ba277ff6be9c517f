import { type ChannelType, NOTIFICATION_CHANNELS } from "../../../api/notification-channel.ts";
import type { Conversion } from "../conversion.ts";

type Keys = Record<string, string | undefined>;

export interface Channel {
  type: ChannelType;
  /** The keys and values that the channel's Secret must have. */
  required: Keys;
  optional?: Keys;
  /** How the channel behaves differently from the original, for the report. */
  caveat?: string | false;
}

export const WEBHOOK_CAVEAT = "the webhook now gets Charon's JSON; a custom body, method or header is not carried over";

export function topicUrl(server: string | undefined, topic: string | undefined): string | undefined {
  return topic && `${(server || "https://ntfy.sh").replace(/(?<!\/)\/+$/, "")}/${topic}`;
}

/** Adds a NotificationChannel and its Secret. Returns the channel's name, or undefined if it is left out. */
export function addChannel(
  conversion: Conversion,
  label: string,
  name: string,
  channel: Channel | undefined,
): string | undefined {
  const missing = Object.entries(channel?.required ?? {}).find(([, value]) => !value)?.[0];
  if (!channel || missing) {
    conversion.note(label, channel ? `left out, as it has no ${missing}` : "left out, as Charon has no such channel");
    return undefined;
  }
  if (channel.caveat) conversion.note(label, channel.caveat);
  const keys = Object.entries({ ...channel.required, ...channel.optional }).flatMap(([key, value]) =>
    value ? [[key, value]] : [],
  );
  const secret = conversion.addSecret(`${name}-channel`, Object.fromEntries(keys));
  return conversion.add(NOTIFICATION_CHANNELS, { label, name, spec: { type: channel.type, secret } });
}
