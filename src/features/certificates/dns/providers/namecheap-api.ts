import type { XmlElement } from "@rgrove/parse-xml";
import { Misconfigured, RateLimited } from "../../../../platform/net/remote.ts";
import type { ProviderContext } from "../provider.ts";
import { urlOption } from "./url-option.ts";
import { elementsAt, xmlOf } from "./xml.ts";

/** 101xxxx is the account, key or address. The rest: no such domain, not yours, not editable, not on Namecheap's DNS. */
const REFUSED = /^(101\d{4}|2019166|2016166|2030166|2030288)$/;

/** Always a POST, which keeps the key out of URLs and has room for a whole zone. Returns the element `result`. */
export async function callNamecheap(
  { credentials, options, http }: ProviderContext,
  command: string,
  result: string,
  parameters: Record<string, string> = {},
): Promise<XmlElement> {
  const { apiUser = "", apiKey = "", userName } = credentials;
  const response = await http({
    url: urlOption(options, "endpoint", "https://api.namecheap.com/xml.response"),
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded" },
    body: new URLSearchParams({
      ApiUser: apiUser,
      ApiKey: apiKey,
      UserName: userName || apiUser,
      ClientIp: options.clientIp ?? "",
      Command: `namecheap.${command}`,
      ...parameters,
    }).toString(),
  });
  const answer = xmlOf(response);
  const subject = parameters.SLD ? `${command} for ${parameters.SLD}.${parameters.TLD}` : command;
  // Errors come with HTTP 200.
  for (const { attributes, text } of elementsAt(answer, "Errors", "Error")) {
    const message = `${subject}: ${text.trim()} (${attributes.Number})`;
    if (attributes.Number === "500000") throw new RateLimited(message, 60_000);
    throw REFUSED.test(attributes.Number ?? "") ? new Misconfigured(message) : new Error(message);
  }
  const [found] = elementsAt(answer, "CommandResponse", result);
  if (response.status === 200 && answer.attributes.Status === "OK" && found) return found;
  throw new Error(`${subject}: the answer (HTTP ${response.status}) has no result`);
}
