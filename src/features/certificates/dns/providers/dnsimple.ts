import { z } from "zod";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { collectionClient, ENDPOINT, JsonApi, type RecordPage } from "../json-api.ts";
import { type DnsClient, type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";

const Failure = z.object({ message: z.string() }).transform(({ message }) => message);
const Identity = z.object({ data: z.object({ account: z.object({ id: z.number() }).nullable() }) });
const Records = z.object({
  data: z.array(z.object({ id: z.number(), name: z.string(), content: z.string(), ttl: z.number() })),
  pagination: z.object({ current_page: z.number(), total_pages: z.number() }),
});

export const dnsimple: ProviderType = {
  type: "DNSimple",
  notes: "An account token with full access to the zones is enough. A user token also needs `accountId`.",
  credentials: [{ key: "apiToken", description: "An API access token" }],
  options: [{ key: "accountId", description: "The number of the account, for a user token", optional: true }, ENDPOINT],
  connect({ credentials, options, http }: ProviderContext): DnsClient {
    const api = new JsonApi({
      http,
      base: options.endpoint || "https://api.dnsimple.com/v2",
      headers: { authorization: `Bearer ${credentials.apiToken}` },
      errorText: Failure,
    });
    async function zonesPath(): Promise<string> {
      const id = options.accountId || (await api.read(Identity, { path: "/whoami" })).data.account?.id;
      if (!id) throw new Misconfigured("spec.options.accountId: a user token needs it; or use an account token");
      return `/${encodeURIComponent(id)}/zones`;
    }
    return collectionClient(api, {
      ttl: 60,
      verify: async () =>
        api.read(z.object({ data: z.array(z.unknown()) }), { path: await zonesPath(), query: { per_page: 1 } }),
      path: async (zone) => `${await zonesPath()}/${zone}/records`,
      async page(path: string, record: TxtRecord, page: string = "1"): Promise<RecordPage> {
        const wanted = relativeName(record);
        const query = { type: "TXT", ...(wanted && { name: wanted }), per_page: 100, page };
        const { data, pagination } = await api.read(Records, { path, query, zone: record.zone });
        return {
          entries: data.filter(({ name }) => name.toLowerCase() === wanted),
          next: pagination.current_page < pagination.total_pages ? String(pagination.current_page + 1) : undefined,
        };
      },
      body: (record) => ({ name: relativeName(record), content: record.value }),
    });
  },
};
