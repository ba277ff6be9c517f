import { type Conditions, decodePath, type ValueMatch } from "./match.ts";

/** How the proxy judges a rule's conditions. It must agree with proxy/internal/match. */

/** What conditions look at. */
export interface RequestDetails {
  method: string;
  /** One entry for each header line. */
  headers: ValueMatch[];
  /** As the client spells it, without the question mark. */
  query: string;
}

export const PLAIN_GET: Readonly<RequestDetails> = { method: "GET", headers: [], query: "" };

/** A server answers HEAD as it would GET, and a WebSocket over HTTP/2 or HTTP/3 reaches it as a GET. */
const INCLUDED_IN_GET = ["HEAD", "CONNECT"];

export function meets(when: Conditions | undefined, { method, headers, query }: RequestDetails): boolean {
  if (!when) return true;
  const sent = method.toUpperCase();
  const takesMethod = (wanted: string): boolean =>
    wanted === sent || (wanted === "GET" && INCLUDED_IN_GET.includes(sent));
  const lines = headers.map(({ name, value }) => ({ name: name.toLowerCase(), value }));
  const cookies = lines
    .filter(({ name }) => name === "cookie")
    .flatMap(({ value }) => pairsIn(value, ";", (part) => part.trim().replace(/^"(.*)"$/s, "$1")));
  const parameters = pairsIn(query, "&", (part) => decodePath(part.replaceAll("+", " ")));
  return (
    (when.methods.length === 0 || when.methods.some(takesMethod)) &&
    hasAll(when.headers, lines) &&
    hasAll(when.cookies, cookies) &&
    hasAll(when.query, parameters)
  );
}

function pairsIn(text: string, separator: string, read: (part: string) => string): ValueMatch[] {
  return text.split(separator).map((pair) => {
    const [name = "", ...value] = pair.split("=");
    return { name: read(name), value: read(value.join("=")) };
  });
}

/** Upstreams differ in which of several values for one name they take, so any of them counts. */
function hasAll(wanted: ValueMatch[], sent: ValueMatch[]): boolean {
  return wanted.every((one) => sent.some(({ name, value }) => name === one.name && value === one.value));
}

/** The conditions in words. */
export function describeConditions({ methods, headers, cookies, query }: Conditions): string {
  const listed = (what: string, matches: ValueMatch[]): string[] =>
    matches.map(({ name, value }) => `${what} ${name}=${value}`);
  return [
    ...(methods.length > 0 ? [methods.join(" or ")] : []),
    ...listed("header", headers),
    ...listed("cookie", cookies),
    ...listed("query", query),
  ].join(", ");
}
