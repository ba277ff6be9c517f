import { isIP } from "node:net";
import { parseAddress } from "../../api/address.ts";
import { canonicalDomain, isWildcard } from "../../api/domain.ts";
import type { ValueMatch } from "../../model/match.ts";
import type { Question } from "./explain.ts";

export class BadQuestion extends Error {
  readonly part: "url" | "from";

  constructor(part: "url" | "from", message: string) {
    super(message);
    this.part = part;
  }
}

/** Not `new URL`, which would tidy the path in ways that the proxy does not. */
const URL_PARTS = /^(?:(https?|wss?):\/\/)?([^/?#:@]+)(?::\d+)?(\/[^?#]*)?(?:\?([^#]*))?(?:#.*)?$/is;

export function questionOf(
  url: string,
  from: string,
  countryOf: (address: string) => string | undefined,
  { method = "GET", header = [] }: { method?: string; header?: string[] } = {},
): Question {
  const [, scheme = "https", host = "", path = "/", query = ""] = URL_PARTS.exec(url.trim()) ?? [];
  const domain = canonicalDomain(host);
  if (!domain || isWildcard(domain))
    throw new BadQuestion("url", `"${url}" is not a URL such as https://wiki.example.com/admin`);
  if (!isIP(from)) throw new BadQuestion("from", `--from: "${from}" is not one IP address, such as 203.0.113.7`);
  const address = parseAddress(from).toString();
  const details = { method, headers: header.map(headerOf), query };
  return {
    details,
    https: /^(https|wss)$/i.test(scheme),
    domain,
    path,
    client: { address, country: countryOf(address) },
  };
}

function headerOf(line: string): ValueMatch {
  const [, name, value = ""] = /^([^\s:]+):(.*)$/.exec(line) ?? [];
  if (!name) throw new Error(`--header: "${line}" is not a header such as "X-Canary: always"`);
  return { name, value: value.trim() };
}
