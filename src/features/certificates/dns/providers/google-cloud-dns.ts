import { z } from "zod";
import type { Http } from "../../../../platform/net/http.ts";
import { Misconfigured, RateLimited } from "../../../../platform/net/remote.ts";
import { ENDPOINT, JsonApi, noSuchZone } from "../json-api.ts";
import type { ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { Conflict, retryConflicts } from "./conflict.ts";
import { signIn } from "./google-sign-in.ts";
import { urlOption } from "./url-option.ts";

const errorText = z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message);
const zonePage = z.object({
  managedZones: z
    .array(z.object({ name: z.string(), dnsName: z.string(), visibility: z.string().default("public") }))
    .default([]),
  nextPageToken: z.string().optional(),
});
const recordSets = z.object({
  rrsets: z.array(z.looseObject({ ttl: z.number().optional(), rrdatas: z.array(z.string()).default([]) })).default([]),
});

export const googleCloudDns: ProviderType = {
  type: "GoogleCloudDNS",
  notes:
    "The service account needs the role `roles/dns.admin` in the project. Private zones are skipped. The identities of the pod and the node are never used.",
  credentials: [{ key: "serviceAccountKey", description: "The JSON key file of a service account." }],
  options: [
    { key: "project", description: "The project that holds the zones. Default: that of the key.", optional: true },
    { key: "managedZone", description: "Chooses among public zones of the same DNS name.", optional: true },
    ENDPOINT,
    { key: "tokenEndpoint", description: "Default: `https://oauth2.googleapis.com/token`.", optional: true },
  ],
  connect: (context) => ({
    async verify(): Promise<void> {
      const api = await open(context);
      await api.read(zonePage, { path: "/managedZones", query: { maxResults: 1 }, zone: "in that project" });
    },
    add: (record) => edit(context, record, true),
    remove: (record) => edit(context, record, false),
  }),
};

async function open(context: ProviderContext): Promise<JsonApi> {
  const { token, project } = await signIn(context);
  const endpoint = urlOption(context.options, "endpoint", "https://dns.googleapis.com/dns/v1");
  const base = `${endpoint}/projects/${encodeURIComponent(project)}`;
  return new JsonApi({
    http: noticeLimits(context.http),
    base,
    headers: { authorization: `Bearer ${token}` },
    errorText,
  });
}

/** Google also reports a rate limit as a 403, which would otherwise be blamed on the credentials. */
function noticeLimits(http: Http): Http {
  return async (request) => {
    const response = await http(request);
    if (response.status === 403 && /rateLimitExceeded/i.test(response.text)) throw new RateLimited("too many requests");
    return response;
  };
}

async function findZone(api: JsonApi, zone: string, chosen: string | undefined): Promise<string> {
  const dnsName = `${zone}.`;
  const names: string[] = [];
  let pageToken: string | undefined;
  do {
    const query = { dnsName, ...(pageToken && { pageToken }) };
    const page = await api.read(zonePage, { path: "/managedZones", query, zone });
    const matches = page.managedZones.filter((found) => found.dnsName === dnsName && found.visibility === "public");
    names.push(...matches.map(({ name }) => name));
    pageToken = page.nextPageToken;
  } while (pageToken);
  const [name, another] = names.filter((found) => !chosen || found === chosen);
  if (!name) throw noSuchZone(chosen ? `${zone} named ${chosen}` : zone);
  if (another) throw new Misconfigured(`spec.options.managedZone: set it to one of ${zone}'s: ${names.join(", ")}`);
  return name;
}

/** A change is atomic, and its deletion must match the set exactly, so it cannot overwrite an edit made meanwhile. */
async function edit(context: ProviderContext, { zone, name, value }: TxtRecord, wanted: boolean): Promise<void> {
  const api = await open(context);
  const path = `/managedZones/${encodeURIComponent(await findZone(api, zone, context.options.managedZone))}`;
  const key = { name: `${name}.`, type: "TXT" };
  await retryConflicts(context.signal, async () => {
    const [old] = (await api.read(recordSets, { path: `${path}/rrsets`, query: key, zone })).rrsets;
    if (old?.routingPolicy) throw new Misconfigured(`TXT ${name} has a routing policy; make it a simple record`);
    const held = old?.rrdatas ?? [];
    const others = held.filter((each) => each !== `"${value}"` && each !== value);
    const present = others.length < held.length;
    if (present === wanted) return;
    const rrdatas = wanted ? [...others, `"${value}"`] : others;
    const additions = rrdatas.length > 0 ? [{ ...key, ttl: old ? old.ttl : 60, rrdatas }] : [];
    const json = { deletions: old ? [old] : [], additions };
    const { status } = await api.send({ method: "POST", path: `${path}/changes`, json, accept: [404, 409, 412] });
    if (status >= 400) throw new Conflict(`TXT ${name} keeps changing, or clashes with another record (${status})`);
  });
}
