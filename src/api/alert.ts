import { z } from "zod";
import { timestamp } from "./fields.ts";

export const alertEvent = z.enum([
  "MonitorDown",
  "MonitorUp",
  "CertificateExpiring",
  "CertificateFailed",
  "BreakGlass",
  "UserLocked",
]);

const alert = z.object({
  id: z.string().describe("A unique ID of the alert, which stays the same on every attempt to deliver it."),
  event: alertEvent.describe("The event that the alert reports. Channels subscribe to events in their spec.events."),
  at: timestamp.describe("The time at which the alert was raised."),
  reason: z.string().describe("The cause of the alert as one CamelCase word, such as Timeout."),
  message: z.string().describe("The text of the alert."),
  group: z
    .string()
    .describe(
      "Waiting alerts with the same event and group are sent as one message. A monitor's " +
        "group is its status.upstreamHost, and other alerts may have an empty one.",
    ),
  channels: z
    .array(z.string())
    .describe("The NotificationChannels that have not yet received the alert, each as namespace/name."),
});

/** An alert is written in the same status update as the transition that caused it, so neither exists alone. */
export const pendingAlerts = z
  .array(alert)
  .optional()
  .describe(
    "The alerts from this object that have not yet been delivered to all their " +
      "NotificationChannels. An alert that cannot be delivered for a day is dropped.",
  );

export type AlertEvent = z.output<typeof alertEvent>;
export type Alert = z.output<typeof alert>;
