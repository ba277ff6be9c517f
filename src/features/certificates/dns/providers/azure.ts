import { z } from "zod";
import { ENDPOINT, JsonApi, type JsonRequest, parseAnswer } from "../json-api.ts";
import { type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";
import { fetchAccessToken } from "./access-token.ts";
import { Conflict, retryConflicts } from "./conflict.ts";
import { urlOption } from "./url-option.ts";

const VERSION = { "api-version": "2018-05-01" };

/** The resource manager wraps its errors; the DNS service behind it does not. */
const fault = z.object({ code: z.string(), message: z.string() }).transform((said) => `${said.code}: ${said.message}`);
const errorText = z.union([fault, z.object({ error: fault }).transform(({ error }) => error)]);
const recordSet = z.object({
  etag: z.string().min(1),
  properties: z.object({
    TTL: z.number(),
    metadata: z.record(z.string(), z.string()).nullish(),
    TXTRecords: z.array(z.object({ value: z.array(z.string()) })),
  }),
});
type RecordSet = z.infer<typeof recordSet>;

export const azure: ProviderType = {
  type: "Azure",
  notes:
    "The service principal needs the role DNS Zone Contributor on the resource group. Private DNS zones are not touched. Managed identities are never used.",
  credentials: [
    { key: "tenantId", description: "The directory of the service principal." },
    { key: "clientId", description: "Its application ID." },
    { key: "clientSecret", description: "The value of a client secret." },
    { key: "subscriptionId", description: "The subscription that holds the zones." },
    { key: "resourceGroup", description: "The resource group that holds the zones." },
  ],
  options: [
    ENDPOINT,
    {
      key: "tokenEndpoint",
      description: "Default: `https://login.microsoftonline.com/TENANT/oauth2/v2.0/token`.",
      optional: true,
    },
  ],
  connect: (context) => ({
    async verify(): Promise<void> {
      const api = await open(context);
      const request = { path: "", query: { ...VERSION, $top: 1 }, zone: "in that subscription and resource group" };
      await api.read(z.object({ value: z.array(z.unknown()) }), request);
    },
    add: (record) => edit(context, record, true),
    remove: (record) => edit(context, record, false),
  }),
};

async function open({ credentials, options, http }: ProviderContext): Promise<JsonApi> {
  const segment = (key: string): string => encodeURIComponent(credentials[key] ?? "");
  const endpoint = urlOption(options, "endpoint", "https://management.azure.com");
  const login = urlOption(
    options,
    "tokenEndpoint",
    `https://login.microsoftonline.com/${segment("tenantId")}/oauth2/v2.0/token`,
  );
  const token = await fetchAccessToken(http, login, {
    grant_type: "client_credentials",
    client_id: credentials.clientId ?? "",
    client_secret: credentials.clientSecret ?? "",
    scope: `${endpoint}/.default`,
  });
  const group = `subscriptions/${segment("subscriptionId")}/resourceGroups/${segment("resourceGroup")}`;
  const base = `${endpoint}/${group}/providers/Microsoft.Network/dnsZones`;
  return new JsonApi({ http, base, headers: { authorization: `Bearer ${token}` }, errorText });
}

async function edit(context: ProviderContext, record: TxtRecord, wanted: boolean): Promise<void> {
  const api = await open(context);
  const { zone, name, value } = record;
  const path = `/${encodeURIComponent(zone)}/TXT/${encodeURIComponent(relativeName(record)) || "@"}`;
  await retryConflicts(context.signal, async () => {
    const found = await api.send({ path, query: VERSION, accept: [404] });
    const old = found.status === 404 ? undefined : parseAnswer(recordSet, found);
    const held = old?.properties.TXTRecords ?? [];
    const others = held.filter((each) => each.value.join("") !== value);
    const present = others.length < held.length;
    if (present === wanted) return;
    const write = conditionalWrite(old, wanted ? [...others, { value: [value] }] : others);
    const { status } = await api.send({ ...write, path, query: VERSION, zone, accept: [409, 412] });
    if (status >= 400) throw new Conflict(`TXT ${name} keeps changing, is locked or clashes with a CNAME (${status})`);
  });
}

function conditionalWrite(old: RecordSet | undefined, TXTRecords: { value: string[] }[]): Omit<JsonRequest, "path"> {
  const headers: Record<string, string> = old ? { "if-match": old.etag } : { "if-none-match": "*" };
  // Metadata shows that the set is the user's, so it stays even when empty.
  const annotated = Object.keys(old?.properties.metadata ?? {}).length > 0;
  if (TXTRecords.length === 0 && !annotated) return { method: "DELETE", headers };
  return { method: "PUT", headers, json: { properties: { TTL: 60, ...old?.properties, TXTRecords } } };
}
