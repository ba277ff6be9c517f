import type { XmlElement } from "@rgrove/parse-xml";
import { z } from "zod";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import type { ProviderContext, ProviderType, TxtRecord } from "../provider.ts";
import { retryConflicts } from "./conflict.ts";
import { callRoute53 } from "./route53-api.ts";
import { elementsAt, escapeXml, textAt } from "./xml.ts";

const recordSet = z.object({ ttl: z.string().regex(/^\d+$/), values: z.array(z.string()).min(1) });
type RecordSet = z.infer<typeof recordSet>;

export const route53: ProviderType = {
  type: "Route53",
  notes:
    "The key needs `route53:ListHostedZonesByName`, `route53:ListResourceRecordSets` and `route53:ChangeResourceRecordSets`. Private zones are skipped. The roles of the pod and the node are never used.",
  credentials: [
    { key: "accessKeyId", description: "The ID of an IAM access key." },
    { key: "secretAccessKey", description: "Its secret." },
    { key: "sessionToken", description: "For temporary credentials.", optional: true },
  ],
  options: [
    { key: "hostedZoneId", description: "Chooses among public zones of the same name.", optional: true },
    { key: "region", description: "The region to sign for. Default: `us-east-1`.", optional: true },
    { key: "endpoint", description: "Default: `https://route53.amazonaws.com`.", optional: true },
  ],
  connect: (context) => ({
    verify: async () => void (await list(context, "hostedzonesbyname", { maxitems: "1" })),
    add: (record) => edit(context, record, true),
    remove: (record) => edit(context, record, false),
  }),
};

async function list(context: ProviderContext, path: string, query: Record<string, string>): Promise<XmlElement> {
  const page = await callRoute53(context, `${path}?${new URLSearchParams(query)}`);
  if (textAt(page, "IsTruncated") === undefined) throw new Error(`the answer to ${path} is not a listing`);
  return page;
}

async function findZone(context: ProviderContext, zone: string): Promise<string> {
  const dnsname = `${zone}.`;
  const ids: string[] = [];
  let next: string | undefined;
  // The listing starts at the name and runs on into other zones.
  do {
    const page = await list(context, "hostedzonesbyname", { dnsname, ...(next && { hostedzoneid: next }) });
    for (const found of elementsAt(page, "HostedZones", "HostedZone")) {
      if (textAt(found, "Name") !== dnsname || textAt(found, "Config", "PrivateZone") === "true") continue;
      const id = textAt(found, "Id");
      if (!id) throw new Error(`the listing of ${zone} has no ID for it`);
      ids.push(bareId(id));
    }
    next = textAt(page, "NextDNSName") === dnsname ? textAt(page, "NextHostedZoneId") : undefined;
  } while (next);
  const { hostedZoneId } = context.options;
  const [id, another] = ids.filter((found) => !hostedZoneId || found === bareId(hostedZoneId));
  if (!id) {
    const which = hostedZoneId ? ` with the ID ${hostedZoneId}` : "";
    throw new Misconfigured(`the account has no public hosted zone ${zone}${which}`);
  }
  if (another) throw new Misconfigured(`spec.options.hostedZoneId: set it to one of ${zone}'s: ${ids.join(", ")}`);
  return id;
}

function bareId(id: string): string {
  return id.replace("/hostedzone/", "");
}

async function read(context: ProviderContext, path: string, name: string): Promise<RecordSet | undefined> {
  const page = await list(context, path, { name: `${name}.`, type: "TXT", maxitems: "1" });
  const [found] = elementsAt(page, "ResourceRecordSets", "ResourceRecordSet");
  if (!found || textAt(found, "Name") !== `${name}.` || textAt(found, "Type") !== "TXT") return undefined;
  if (["SetIdentifier", "AliasTarget", "HealthCheckId"].some((field) => textAt(found, field) !== undefined)) {
    throw new Misconfigured(`TXT ${name} is an alias or has a routing policy; make it a simple record`);
  }
  const values = elementsAt(found, "ResourceRecords", "ResourceRecord").map((each) => textAt(each, "Value"));
  const { data } = recordSet.safeParse({ ttl: textAt(found, "TTL"), values });
  if (!data) throw new Error(`the listing of TXT ${name} is unreadable; nothing was written`);
  return data;
}

/** A DELETE must match the set exactly, so DELETE and CREATE in one batch fail where UPSERT would overwrite an edit. */
async function edit(context: ProviderContext, { zone, name, value }: TxtRecord, wanted: boolean): Promise<void> {
  const path = `hostedzone/${await findZone(context, zone)}/rrset`;
  const quoted = `"${value}"`;
  await retryConflicts(context.signal, async () => {
    const old = await read(context, path, name);
    const held = old?.values ?? [];
    if (held.includes(quoted) === wanted) return;
    const values = wanted ? [...held, quoted] : held.filter((each) => each !== quoted);
    const deletion = old ? change("DELETE", name, old) : "";
    const creation = values.length > 0 ? change("CREATE", name, { ttl: old?.ttl ?? "60", values }) : "";
    const body = `<ChangeResourceRecordSetsRequest xmlns="https://route53.amazonaws.com/doc/2013-04-01/"><ChangeBatch><Changes>${deletion}${creation}</Changes></ChangeBatch></ChangeResourceRecordSetsRequest>`;
    const answer = await callRoute53(context, path, body);
    if (!textAt(answer, "ChangeInfo", "Id")) throw new Error(`the change to ${name} was not confirmed`);
  });
}

function change(action: "CREATE" | "DELETE", name: string, { ttl, values }: RecordSet): string {
  const records = values.map((value) => `<ResourceRecord><Value>${escapeXml(value)}</Value></ResourceRecord>`);
  return `<Change><Action>${action}</Action><ResourceRecordSet><Name>${escapeXml(name)}.</Name><Type>TXT</Type><TTL>${ttl}</TTL><ResourceRecords>${records.join("")}</ResourceRecords></ResourceRecordSet></Change>`;
}
