import { exactText } from "../row.ts";
import type { Row } from "../sqlite.ts";
import { type Channel, topicUrl, WEBHOOK_CAVEAT } from "../uptime/channel.ts";

export function channelOf(config: Row): Channel | undefined {
  const at = (key: string): string => exactText(config[key]);
  switch (config.type) {
    case "slack":
      return {
        type: "Slack",
        required: { url: at("slackwebhookURL") },
        caveat: at("slackchannel") && "it posts to the webhook's own channel",
      };
    case "discord": {
      const thread = config.discordChannelType === "postToThread" ? `?thread_id=${at("threadId")}` : "";
      return { type: "Discord", required: { url: at("discordWebhookUrl") && at("discordWebhookUrl") + thread } };
    }
    case "teams":
      return { type: "Teams", required: { url: at("webhookUrl") } };
    case "telegram":
      return {
        type: "Telegram",
        required: { token: at("telegramBotToken"), chatId: at("telegramChatID") },
        optional: { threadId: at("telegramMessageThreadID"), url: at("telegramServerUrl") },
      };
    case "gotify":
      return { type: "Gotify", required: { url: at("gotifyserverurl"), token: at("gotifyapplicationToken") } };
    case "ntfy":
      return {
        type: "Ntfy",
        required: { url: topicUrl(at("ntfyserverurl"), at("ntfytopic")) },
        optional: { token: config.ntfyAuthenticationMethod === "accessToken" ? at("ntfyaccesstoken") : undefined },
        caveat:
          config.ntfyAuthenticationMethod === "usernamePassword" &&
          "its password is not carried over; put an access token in its Secret, as token",
      };
    case "pushover":
      return { type: "Pushover", required: { token: at("pushoverapptoken"), userKey: at("pushoveruserkey") } };
    case "PagerDuty":
      return {
        type: "PagerDuty",
        required: { routingKey: at("pagerdutyIntegrationKey") },
        optional: { url: URL.parse(at("pagerdutyIntegrationUrl"))?.origin },
      };
    case "smtp":
      return {
        type: "Email",
        required: {
          host: at("smtpHost"),
          from: at("smtpFrom"),
          to: [at("smtpTo"), at("smtpCC")].filter(Boolean).join(", "),
        },
        optional: {
          port: at("smtpPort"),
          tls: config.smtpSecure ? "implicit" : "starttls",
          username: at("smtpUsername"),
          password: at("smtpPassword"),
        },
        caveat:
          Boolean(config.smtpBCC || config.smtpDkimDomain || config.smtpIgnoreTLSError) &&
          "Bcc, DKIM and ignoring TLS errors are not carried over",
      };
    case "webhook":
      return { type: "Webhook", required: { url: at("webhookURL") }, caveat: WEBHOOK_CAVEAT };
    default:
      return undefined;
  }
}
