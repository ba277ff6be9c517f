import { z } from "zod";
import { jsonOf } from "../../../../platform/net/http.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import type { ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { urlOption } from "./url-option.ts";

const REFUSALS = [401, 403, 404];
const failure = z.object({ message: z.string() });

export const webhook: ProviderType = {
  type: "Webhook",
  notes: "Posts each change as JSON to a service of yours. Without a token it needs no Secret.",
  credentials: [{ key: "token", description: "Sent as a bearer token.", optional: true }],
  options: [{ key: "url", description: "Where to post." }],
  connect: (context) => ({
    verify: () => post(context, "verify"),
    add: (record) => post(context, "add", record),
    remove: (record) => post(context, "remove", record),
  }),
};

async function post(context: ProviderContext, action: string, record?: TxtRecord): Promise<void> {
  // Only checked: a final slash is part of a webhook's address.
  urlOption(context.options, "url", "");
  const { token } = context.credentials;
  const response = await context.http({
    url: context.options.url ?? "",
    method: "POST",
    headers: token ? { authorization: `Bearer ${token}` } : {},
    json: { action, zone: record?.zone, name: record?.name, value: record?.value },
  });
  if (response.status >= 200 && response.status < 300) return;
  // A tenant chooses the URL and reads the status, so the rest of the body stays out of it.
  const said = failure.safeParse(jsonOf(response)).data?.message;
  const message = `${action}${record ? ` in ${record.zone}` : ""} answered ${response.status}${said ? `: ${said}` : ""}`;
  throw REFUSALS.includes(response.status) ? new Misconfigured(message) : new Error(message);
}
