import { z } from "zod";
import { collectionClient, ENDPOINT, JsonApi, type RecordPage } from "../json-api.ts";
import { type DnsClient, type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";

const Failure = z.object({ error: z.string() }).transform(({ error }) => error);
const Records = z.object({
  records: z.array(z.object({ id: z.string(), type: z.string(), name: z.string(), data: z.string(), ttl: z.number() })),
  meta: z.object({ links: z.object({ next: z.string().optional() }) }),
});

export const vultr: ProviderType = {
  type: "Vultr",
  notes:
    "The key's user needs the DNS permission, and its access control list must allow the address that the cluster calls from.",
  credentials: [{ key: "apiKey", description: "An API key" }],
  options: [ENDPOINT],
  connect({ credentials, options, http }: ProviderContext): DnsClient {
    const api = new JsonApi({
      http,
      base: options.endpoint || "https://api.vultr.com/v2",
      headers: { authorization: `Bearer ${credentials.apiKey}` },
      errorText: Failure,
    });
    return collectionClient(api, {
      ttl: 120,
      verify: () => api.read(z.object({ domains: z.array(z.unknown()) }), { path: "/domains", query: { per_page: 1 } }),
      path: (zone) => `/domains/${zone}/records`,
      async page(path: string, record: TxtRecord, cursor: string | undefined): Promise<RecordPage> {
        // There is no filter, so the whole zone is read.
        const query = { per_page: 100, ...(cursor && { cursor }) };
        const { records, meta } = await api.read(Records, { path, query, zone: record.zone });
        return {
          entries: records
            .filter(({ type, name }) => type === "TXT" && name.toLowerCase() === relativeName(record))
            .map(({ id, data, ttl }) => ({ id, content: data, ttl })),
          next: meta.links.next,
        };
      },
      body: (record) => ({ name: relativeName(record), data: `"${record.value}"` }),
    });
  },
};
