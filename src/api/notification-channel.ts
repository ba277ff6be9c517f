import { z } from "zod";
import { alertEvent, pendingAlerts } from "./alert.ts";
import { objectName, optionalDuration, sharedWith, timestamp } from "./fields.ts";
import { conditionColumn, defineKind, type Resource } from "./kind.ts";
import { labelSelector } from "./selector.ts";
import { commonStatus } from "./status.ts";

const type = z.enum([
  "Webhook",
  "Slack",
  "Discord",
  "Teams",
  "Telegram",
  "Gotify",
  "Ntfy",
  "Pushover",
  "PagerDuty",
  "Email",
]);

const spec = z.strictObject({
  type: type.describe("The service that alerts are sent to. It decides which keys the Secret needs."),
  secret: objectName.describe(
    "The name of a Secret in this namespace that holds the address and credentials of the " +
      "service. Most types need the key url. The Ready condition names any key that is missing.",
  ),
  monitorSelector: labelSelector
    .nullish()
    .describe(
      "Selects, by their labels or those of their ProxyHost, the UptimeMonitors whose alerts " +
        "this channel gets. {} selects all monitors in the namespaces that may use the channel. If " +
        "it is left out, the channel gets only the alerts of monitors that name it in spec.notify.",
    ),
  events: z
    .array(alertEvent)
    .max(20)
    .default(["MonitorDown", "MonitorUp", "CertificateExpiring", "CertificateFailed"])
    .describe("The events that this channel is notified about."),
  groupWait: optionalDuration
    .default("30s")
    .describe(
      "How long an alert is held, such as 1m, so that later alerts of the same event " +
        'and upstream host can join it in one message. With "" it is sent at once.',
    ),
  template: z
    .string()
    .max(4096)
    .default("")
    .describe(
      "The text of each alert in a message. It may use the placeholders {{event}}, {{kind}}, " +
        "{{namespace}}, {{name}}, {{at}}, {{reason}}, {{message}} and {{group}}. If it is left " +
        "out, the text is the object's namespace and name, followed by the alert's message.",
    ),
  sharedWith,
});

const status = commonStatus.extend({
  lastSentAt: timestamp.optional().describe("The time at which a message was last delivered through this channel."),
  failure: z
    .object({
      count: z.int().describe("The number of attempts in a row that have failed."),
      message: z.string().describe("The error of the last attempt, with credentials removed."),
      isPermanent: z
        .boolean()
        .describe(
          "If true, the settings or credentials were refused, so attempts will fail until a person corrects them.",
        ),
      retryAt: timestamp.describe("The earliest time of the next attempt."),
      inputs: z
        .string()
        .describe(
          "Identifies the versions of the spec and the Secret that " +
            "failed. When either changes, the operator tries again at once.",
        ),
    })
    .optional()
    .describe("The reason why deliveries fail, and the time of the next attempt. It is absent while they succeed."),
  pendingAlerts,
});

export type ChannelType = z.output<typeof type>;
export type ChannelStatus = z.output<typeof status>;
export type NotificationChannel = Resource<z.output<typeof spec>, ChannelStatus>;
export type NotificationChannelInput = z.input<typeof spec>;

export const NOTIFICATION_CHANNELS = defineKind({
  kind: "NotificationChannel",
  plural: "notificationchannels",
  shortName: "chnc",
  description:
    "A NotificationChannel sends alerts about monitors, certificates " +
    "and security events to a chat, a pager, a mailbox or a webhook.",
  spec,
  status,
  columns: [
    { name: "Type", jsonPath: ".spec.type" },
    { name: "Last sent", jsonPath: ".status.lastSentAt", type: "date" },
    conditionColumn("Ready", "Ready", "status"),
    conditionColumn("Reason", "Ready", "reason"),
  ],
  secrets: ({ spec }) => [spec.secret],
});
