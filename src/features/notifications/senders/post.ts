import { unescape as percentDecoded } from "node:querystring";
import type { z } from "zod";
import { type Http, type HttpRequest, jsonOf, retryAfterMs } from "../../../platform/net/http.ts";
import { Misconfigured, RateLimited } from "../../../platform/net/remote.ts";

export interface Post extends Omit<HttpRequest, "method" | "signal"> {
  /**
   * Extracts the service's error message from a response body. Nothing else of the body is shown, since a tenant
   * chooses the URL and can read the channel's status.
   */
  errorText: z.ZodType<string>;
  /** Finds the seconds to wait in an error body. */
  waitSeconds?: z.ZodType<number>;
}

/** The 4xx statuses that are worth a retry: timeout, conflict and too early. */
const TRANSIENT_STATUSES = [408, 409, 425];

/** Turns any answer but 2xx into the error that `Sender.send` promises. A user and password in the URL are sent as Basic. */
export async function post(http: Http, { errorText, waitSeconds, ...request }: Post): Promise<void> {
  const { username, password } = new URL(request.url);
  const basic = Buffer.from(percentDecoded(`${username}:${password}`)).toString("base64");
  const headers = { ...((username || password) && { authorization: `Basic ${basic}` }), ...request.headers };
  const response = await http({ ...request, method: "POST", headers });
  const { status } = response;
  if (status >= 200 && status < 300) return;
  if (status < 400)
    throw new Misconfigured(`answered ${status}; redirects are not followed, so put the final URL in url`);

  const body = jsonOf(response) ?? response.text.trim();
  const detail = errorText.safeParse(body).data;
  const message = `answered ${status}${detail ? `: ${detail}` : ""}`;
  const seconds = waitSeconds?.safeParse(body).data;
  const wait = seconds === undefined ? retryAfterMs(response) : Math.ceil(Math.max(0, seconds) * 1_000);
  if (status === 429 || (status === 503 && wait !== undefined)) throw new RateLimited(message, wait);
  throw status >= 500 || TRANSIENT_STATUSES.includes(status) ? new Error(message) : new Misconfigured(message);
}

/** `path` under the base's own path, with the base's query kept. */
export function under(base: string, path: string): URL {
  const url = new URL(base);
  url.pathname = url.pathname.replace(/(?<!\/)\/+$/, "") + path;
  return url;
}

export function bearer(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}
