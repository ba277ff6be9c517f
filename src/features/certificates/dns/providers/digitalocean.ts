import { z } from "zod";
import { collectionClient, ENDPOINT, JsonApi, type RecordPage } from "../json-api.ts";
import { type DnsClient, type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";

const Failure = z.object({ message: z.string() }).transform(({ message }) => message);
const Records = z.object({
  domain_records: z.array(z.object({ id: z.number(), name: z.string(), data: z.string(), ttl: z.number() })),
  links: z.object({ pages: z.object({ next: z.string().optional() }).optional() }).optional(),
});

export const digitalOcean: ProviderType = {
  type: "DigitalOcean",
  notes: "The token needs the `domain` scopes: read, create, update and delete.",
  credentials: [{ key: "apiToken", description: "A personal access token" }],
  options: [ENDPOINT],
  connect({ credentials, options, http }: ProviderContext): DnsClient {
    const api = new JsonApi({
      http,
      base: options.endpoint || "https://api.digitalocean.com/v2",
      headers: { authorization: `Bearer ${credentials.apiToken}` },
      errorText: Failure,
    });
    return collectionClient(api, {
      ttl: 30,
      verify: () => api.read(z.object({ domains: z.array(z.unknown()) }), { path: "/domains", query: { per_page: 1 } }),
      path: (zone) => `/domains/${zone}/records`,
      async page(path: string, record: TxtRecord, page: string = "1"): Promise<RecordPage> {
        // The filter takes the full name, though records carry the relative one.
        const query = { type: "TXT", name: record.name, per_page: 200, page };
        const { domain_records: records, links } = await api.read(Records, { path, query, zone: record.zone });
        return {
          entries: records
            .filter(({ name }) => name.toLowerCase() === (relativeName(record) || "@"))
            .map(({ id, data, ttl }) => ({ id, content: data, ttl })),
          next: links?.pages?.next && String(Number(page) + 1),
        };
      },
      body: (record) => ({ name: relativeName(record) || "@", data: record.value }),
    });
  },
};
