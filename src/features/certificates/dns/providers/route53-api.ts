import type { XmlElement } from "@rgrove/parse-xml";
import { AwsV4Signer } from "aws4fetch";
import { Misconfigured, RateLimited } from "../../../../platform/net/remote.ts";
import type { ProviderContext } from "../provider.ts";
import { Conflict } from "./conflict.ts";
import { urlOption } from "./url-option.ts";
import { elementsAt, textAt, xmlOf } from "./xml.ts";

/** A signed GET, or a POST if there is a body. */
export async function callRoute53(context: ProviderContext, path: string, body?: string): Promise<XmlElement> {
  const { accessKeyId = "", secretAccessKey = "", sessionToken } = context.credentials;
  const endpoint = urlOption(context.options, "endpoint", "https://route53.amazonaws.com");
  const { url, method, headers } = await new AwsV4Signer({
    url: `${endpoint}/2013-04-01/${path}`,
    headers: body ? { "content-type": "application/xml" } : {},
    body,
    accessKeyId,
    secretAccessKey,
    sessionToken,
    service: "route53",
    region: context.options.region || "us-east-1",
  }).sign();
  const response = await context.http({ url, method, headers: Object.fromEntries(headers), body });
  const answer = xmlOf(response);
  if (response.status === 200) return answer;
  throw failure(response.status, answer);
}

function failure(status: number, answer: XmlElement): Error {
  // InvalidChangeBatch also comes as a root element of its own, with a list of messages.
  const code = textAt(answer, "Error", "Code") ?? answer.name;
  const messages = [...elementsAt(answer, "Error", "Message"), ...elementsAt(answer, "Messages", "Message")];
  const message = `${code} (HTTP ${status}): ${messages.map(({ text }) => text.trim()).join("; ")}`;
  if (code.startsWith("Throttling")) return new RateLimited(message);
  if (code === "PriorRequestNotComplete") return new Conflict(message);
  if (code === "InvalidChangeBatch" && /already exists|not found|do not match/.test(message)) {
    return new Conflict(message);
  }
  const refused = status === 401 || status === 403 || /^(ExpiredToken|IncompleteSignature|NoSuchHostedZone)/.test(code);
  return refused ? new Misconfigured(message) : new Error(message);
}
