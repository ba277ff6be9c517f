import { z } from "zod";
import { type Http, jsonOf } from "../../../../platform/net/http.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { parseAnswer } from "../json-api.ts";

const refusal = z.object({ error: z.string(), error_description: z.string().default("") });

/** Trades an OAuth 2.0 grant for a bearer token. A bad grant is a 400 (RFC 6749, section 5.2). */
export async function fetchAccessToken(http: Http, url: string, grant: Record<string, string>): Promise<string> {
  const response = await http({
    url,
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded" },
    body: new URLSearchParams(grant).toString(),
  });
  const { status } = response;
  if (status === 200) return parseAnswer(z.object({ access_token: z.string().min(1) }), response).access_token;
  const { data } = refusal.safeParse(jsonOf(response));
  const message = `signing in answered ${status}${data ? `: ${data.error}: ${data.error_description}` : ""}`;
  throw [400, 401, 403].includes(status) ? new Misconfigured(message) : new Error(message);
}
