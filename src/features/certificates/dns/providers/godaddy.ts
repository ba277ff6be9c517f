import { z } from "zod";
import { collectionClient, ENDPOINT, JsonApi, type RecordPage } from "../json-api.ts";
import { type DnsClient, type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";

const Failure = z.object({ message: z.string() }).transform(({ message }) => message);
const Records = z.object({
  items: z.array(z.object({ recordId: z.string().min(1), name: z.string(), data: z.string(), ttl: z.number() })),
  links: z.array(z.object({ rel: z.string() })),
});

export const goDaddy: ProviderType = {
  type: "GoDaddy",
  notes:
    "Uses the Domains API v3, which takes no classic key and secret. The token needs the scopes `domains.domain:read` and `domains.dns:update`, and expires within a year. The shortest TTL is 600 s.",
  credentials: [{ key: "apiToken", description: "A personal access token" }],
  options: [ENDPOINT],
  connect({ credentials, options, http }: ProviderContext): DnsClient {
    const api = new JsonApi({
      // v3 asks for a key on each change.
      http: (request) => http({ ...request, headers: { ...request.headers, "idempotency-key": crypto.randomUUID() } }),
      base: options.endpoint || "https://api.godaddy.com/v3",
      headers: { authorization: `Bearer ${credentials.apiToken}` },
      errorText: Failure,
    });
    return collectionClient(api, {
      ttl: 600,
      verify: () => api.read(z.object({}), { path: "/domains/domain-names" }),
      path: (zone) => `/domains/zones/${zone}/dns-records`,
      async page(path: string, record: TxtRecord, page: string = "1"): Promise<RecordPage> {
        const wanted = relativeName(record) || "@";
        const query = { type: "TXT", name: wanted, pageSize: 100, page };
        const { items, links } = await api.read(Records, { path, query, zone: record.zone });
        return {
          entries: items
            .filter(({ name }) => name.toLowerCase() === wanted)
            .map(({ recordId, data, ttl }) => ({ id: recordId, content: data, ttl })),
          next: links.some(({ rel }) => rel === "next") ? String(Number(page) + 1) : undefined,
        };
      },
      body: (record) => ({ name: relativeName(record) || "@", data: record.value }),
    });
  },
};
