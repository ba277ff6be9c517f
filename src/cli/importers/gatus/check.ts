import { type Check, dnsUrl, durationText, methodOf, type Note } from "../uptime/monitor.ts";
import { expectationsOf } from "./conditions.ts";
import type { Endpoint } from "./config.ts";

const CLIENT_KEYS = ["insecure", "ignore-redirect", "timeout"];

export function activeCheck(endpoint: Endpoint, note: Note): Check | undefined {
  const { dns, client, graphql } = endpoint;
  const url = dns ? dnsUrl(dns["query-name"], dns["query-type"], endpoint.url) : endpoint.url;
  const scheme = /^(\w+):\/\//.exec(url)?.[1] ?? "unknown";
  if (!/^(https?|wss?|grpcs?|tcp|tls|dns)$/.test(scheme)) {
    note(`left out, as Charon has no ${scheme} check`);
    return undefined;
  }
  for (const key of Object.keys(client)) if (!CLIENT_KEYS.includes(key)) note(`client.${key} is not carried over`);
  const body = endpoint.body
    .replaceAll("[ENDPOINT_NAME]", () => endpoint.name)
    .replaceAll("[ENDPOINT_GROUP]", () => endpoint.group)
    .replaceAll("[ENDPOINT_URL]", () => endpoint.url);
  if (/\[(RANDOM_STRING_\d+|LOCAL_ADDRESS)\]/.test(body)) note("a placeholder in its body is sent as it stands");
  if (body && !scheme.startsWith("http")) note("its body is not sent");
  const hasType = Object.keys(endpoint.headers).some((name) => /^content-type$/i.test(name));
  return {
    headers: { ...(graphql && !hasType && { "Content-Type": "application/json" }), ...endpoint.headers },
    spec: {
      url,
      interval: durationText(endpoint.interval),
      timeout: durationText(client.timeout),
      request: {
        method: methodOf(endpoint.method),
        body: graphql ? JSON.stringify({ query: body }) : body,
        followRedirects: !client["ignore-redirect"],
        insecureSkipVerify: client.insecure,
      },
      expect: expectationsOf(endpoint.conditions, scheme, note),
    },
  };
}

export function pushCheck({ token, heartbeat }: Endpoint, note: Note): Check {
  if (!heartbeat.interval) note("it has no heartbeat, but Charon needs one: a report is expected every 365 days");
  return { pushToken: token, spec: { interval: durationText(heartbeat.interval) ?? "365d" } };
}
