import type { ChannelType } from "../../api/notification-channel.ts";
import type { Sender } from "./sender.ts";
import { discord } from "./senders/discord.ts";
import { email } from "./senders/email.ts";
import { gotify } from "./senders/gotify.ts";
import { ntfy } from "./senders/ntfy.ts";
import { pagerDuty } from "./senders/pager-duty.ts";
import { pushover } from "./senders/pushover.ts";
import { slack } from "./senders/slack.ts";
import { teams } from "./senders/teams.ts";
import { telegram } from "./senders/telegram.ts";
import { webhook } from "./senders/webhook.ts";

export const SENDERS: Record<ChannelType, Sender> = {
  Webhook: webhook,
  Slack: slack,
  Discord: discord,
  Teams: teams,
  Telegram: telegram,
  Gotify: gotify,
  Ntfy: ntfy,
  Pushover: pushover,
  PagerDuty: pagerDuty,
  Email: email,
};
