import { MAIL_KEYS, mailSettings, sendMail } from "../../../platform/net/mail.ts";
import type { Sender } from "../sender.ts";
import { fit, fitLine, utf8Bytes } from "./fit.ts";

export const email: Sender = {
  type: "Email",
  notes: "Plain text, cut at 100,000 bytes. A message counts as delivered if the server takes any of its recipients.",
  keys: [...MAIL_KEYS, { key: "to", description: "Addresses, separated by commas." }],
  async send({ id, title, text }, context): Promise<void> {
    const mail = {
      id,
      to: context.secret.to ?? "",
      subject: fitLine(title, { max: 250 }),
      text: fit(text, { max: 100_000, size: utf8Bytes }),
    };
    await sendMail(mailSettings(context.secret), mail, context);
  },
};
