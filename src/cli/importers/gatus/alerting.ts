import { type Channel, topicUrl, WEBHOOK_CAVEAT } from "../uptime/channel.ts";

export function channelOf(provider: string, settings: Record<string, unknown>): Channel | undefined {
  const at = (key: string): string | undefined => (typeof settings[key] === "string" ? settings[key] : undefined);
  const hook = { url: at("webhook-url") };
  switch (provider) {
    case "slack":
      return { type: "Slack", required: hook };
    case "discord":
      return { type: "Discord", required: hook };
    case "teams":
    case "teams-workflows":
      return {
        type: "Teams",
        required: hook,
        caveat: provider === "teams" && "Charon needs the URL of a Workflows webhook",
      };
    case "telegram":
      return {
        type: "Telegram",
        required: { token: at("token"), chatId: at("id") },
        optional: { threadId: at("topic-id"), url: at("api-url") },
      };
    case "gotify":
      return { type: "Gotify", required: { url: at("server-url"), token: at("token") } };
    case "ntfy":
      return { type: "Ntfy", required: { url: topicUrl(at("url"), at("topic")) }, optional: { token: at("token") } };
    case "pushover":
      return { type: "Pushover", required: { token: at("application-token"), userKey: at("user-key") } };
    case "pagerduty":
      return { type: "PagerDuty", required: { routingKey: at("integration-key") } };
    case "email":
      return {
        type: "Email",
        required: { host: at("host"), from: at("from"), to: at("to") },
        optional: {
          port: at("port"),
          username: at("password") && (at("username") ?? at("from")),
          password: at("password"),
        },
      };
    case "custom":
      return { type: "Webhook", required: { url: at("url") }, caveat: WEBHOOK_CAVEAT };
    default:
      return undefined;
  }
}
