import { z } from "zod";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { collectionClient, ENDPOINT, JsonApi, noSuchZone, parseAnswer, type RecordPage } from "../json-api.ts";
import type { DnsClient, ProviderContext, ProviderType, TxtRecord } from "../provider.ts";

const Failure = z
  .object({ errors: z.array(z.object({ code: z.number(), message: z.string() })) })
  .transform(({ errors }) => errors.map(({ code, message }) => `${message} (${code})`).join("; "));
const Zones = z.object({ result: z.array(z.object({ id: z.string(), status: z.string() })) });
const Records = z.object({
  result: z.array(z.object({ id: z.string(), name: z.string(), content: z.string(), ttl: z.number() })),
  result_info: z.object({ page: z.number(), total_pages: z.number() }),
});

export const cloudflare: ProviderType = {
  type: "Cloudflare",
  notes: "The token needs Zone: Read and DNS: Edit on the zones. The Global API Key does not work.",
  credentials: [{ key: "apiToken", description: "A user's or an account's API token" }],
  options: [ENDPOINT],
  connect({ credentials, options, http }: ProviderContext): DnsClient {
    const api = new JsonApi({
      http,
      base: options.endpoint || "https://api.cloudflare.com/client/v4",
      headers: { authorization: `Bearer ${credentials.apiToken}` },
      errorText: Failure,
    });
    return collectionClient(api, {
      ttl: 60,
      // /user/tokens/verify would refuse a token that belongs to an account.
      verify: () => listZones(api, { per_page: 5 }),
      async path(zone: string): Promise<string> {
        const zones = await listZones(api, { name: zone });
        // Several accounts may hold the name, but only the active zone is served.
        const found = zones.find(({ status }) => status === "active") ?? zones[0];
        if (!found) throw noSuchZone(zone);
        return `/zones/${found.id}/dns_records`;
      },
      async page(path: string, record: TxtRecord, page: string = "1"): Promise<RecordPage> {
        const query = { type: "TXT", "name.exact": record.name, per_page: 100, page };
        const { result, result_info: info } = await api.read(Records, { path, query });
        return {
          entries: result.filter(({ name }) => name.toLowerCase() === record.name),
          next: info.page < info.total_pages ? String(info.page + 1) : undefined,
        };
      },
      body: ({ name, value }) => ({ name, content: `"${value}"` }),
    });
  },
};

async function listZones(
  api: JsonApi,
  query: Record<string, string | number>,
): Promise<z.infer<typeof Zones>["result"]> {
  const response = await api.send({ path: "/zones", query, accept: [400] });
  if (response.status !== 400) return parseAnswer(Zones, response).result;
  // A token of the wrong shape gets a 400, not a 401.
  throw new Misconfigured(`${parseAnswer(Failure, response)}; check that apiToken is a token, not the Global API Key`);
}
