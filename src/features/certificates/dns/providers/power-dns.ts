import { z } from "zod";
import { JsonApi } from "../json-api.ts";
import type { DnsClient, ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { urlOption } from "./url-option.ts";

const TTL = 60;

const entry = z.object({ content: z.string(), disabled: z.boolean() });
const zoneContent = z.object({
  rrsets: z.array(z.object({ name: z.string(), type: z.string(), ttl: z.number(), records: z.array(entry) })),
});

export const powerDns: ProviderType = {
  type: "PowerDNS",
  notes:
    "The HTTP API of the authoritative server: set `api=yes`, and let the operator in with `webserver-allow-from`.",
  credentials: [{ key: "apiKey", description: "The server's `api-key`." }],
  options: [
    { key: "url", description: "The web server's address, without `/api/v1`." },
    { key: "serverId", description: "Default: localhost.", optional: true },
  ],
  connect,
};

function connect(context: ProviderContext): DnsClient {
  const api = new JsonApi({
    http: context.http,
    base: urlOption(context.options, "url", ""),
    headers: { "x-api-key": context.credentials.apiKey ?? "" },
    errorText: z.object({ error: z.string() }).transform(({ error }) => error),
  });
  const server = `/api/v1/servers/${encodeURIComponent(context.options.serverId || "localhost")}`;

  async function setPresence({ zone, name, value }: TxtRecord, wanted: boolean): Promise<void> {
    const path = `${server}/zones/${encodeURIComponent(zone)}.`;
    // The whole zone, since an answer filtered by rrset_name can leave out disabled records.
    const { rrsets } = await api.read(zoneContent, { path, zone });
    const set = rrsets.find((found) => found.type === "TXT" && found.name.toLowerCase() === `${name}.`);
    const content = `"${value}"`;
    const others = set?.records.filter((record) => record.content !== content) ?? [];
    if (!wanted && others.length === (set?.records.length ?? 0)) return;
    // Unlike DELETE, replacing with no records keeps the set's comments.
    const records = wanted ? [...others, { content, disabled: false }] : others;
    const change = { name: `${name}.`, type: "TXT", ttl: set?.ttl || TTL, changetype: "REPLACE", records };
    await api.send({ method: "PATCH", path, zone, json: { rrsets: [change] } });
  }

  return {
    async verify(): Promise<void> {
      await api.read(z.object({ id: z.string() }), { path: server });
    },
    add: (record) => setPresence(record, true),
    remove: (record) => setPresence(record, false),
  };
}
