import { XmlElement } from "@rgrove/parse-xml";
import { getPublicSuffix } from "tldts";
import { z } from "zod";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import { type ProviderContext, type ProviderType, relativeName, type TxtRecord } from "../provider.ts";
import { callNamecheap } from "./namecheap-api.ts";

const host = z.object({
  Name: z.string().min(1),
  Type: z.string().min(1),
  Address: z.string(),
  MXPref: z.string().optional(),
  TTL: z.string().regex(/^\d+$/),
  AssociatedAppTitle: z.string().optional(),
  IsActive: z.stringbool().optional(),
  IsDDNSEnabled: z.stringbool().optional(),
});
const listing = z.object({
  Domain: z.string(),
  IsUsingOurDNS: z.stringbool(),
  EmailType: z.string().optional(),
  hosts: z.array(host),
});
type Host = z.infer<typeof host>;
type Listing = z.infer<typeof listing>;

export const namecheap: ProviderType = {
  type: "Namecheap",
  notes:
    "Turn on API access and allow the cluster's outgoing IPv4 address. The API can only replace a whole zone, so an edit made elsewhere in the same moment can be lost. Charon refuses a zone that is empty or that it cannot write back as it is, such as one with Dynamic DNS records.",
  credentials: [
    { key: "apiUser", description: "The user that owns the API key." },
    { key: "apiKey", description: "The API key." },
    { key: "userName", description: "The user that owns the domains. Default: `apiUser`.", optional: true },
  ],
  options: [
    { key: "clientIp", description: "The IPv4 address that you allowed at Namecheap." },
    { key: "endpoint", description: "Default: `https://api.namecheap.com/xml.response`.", optional: true },
  ],
  connect: (context) => ({
    verify: async () => void (await callNamecheap(context, "domains.getList", "DomainGetListResult")),
    add: (record) => edit(context, record, true),
    remove: (record) => edit(context, record, false),
  }),
};

async function edit(context: ProviderContext, record: TxtRecord, wanted: boolean): Promise<void> {
  const old = await read(context, record.zone);
  const ours: Host = { Name: relativeName(record) || "@", Type: "TXT", Address: record.value, TTL: "60" };
  const others = old.hosts.filter(
    ({ Name, Type, Address }) => Name.toLowerCase() !== ours.Name || Type !== "TXT" || Address !== ours.Address,
  );
  const present = others.length < old.hosts.length;
  if (present === wanted) return;
  checkWritable({ ...old, hosts: others });
  const { attributes } = await callNamecheap(context, "domains.dns.setHosts", "DomainDNSSetHostsResult", {
    ...domainParameters(record.zone),
    ...(old.EmailType && { EmailType: old.EmailType }),
    ...Object.fromEntries((wanted ? [...others, ours] : others).flatMap(hostParameters)),
  });
  if (attributes.IsSuccess?.toLowerCase() !== "true") throw new Error(`the change to ${record.zone} was not accepted`);
}

async function read(context: ProviderContext, zone: string): Promise<Listing> {
  const found = await callNamecheap(context, "domains.dns.getHosts", "DomainDNSGetHostsResult", domainParameters(zone));
  // Every child must read as a record: one that was skipped would be deleted.
  const hosts = found.children.flatMap((child) => (child instanceof XmlElement ? [{ ...child.attributes }] : []));
  const { data } = listing.safeParse({ ...found.attributes, hosts });
  if (data?.Domain.toLowerCase() !== zone) throw new Error(`the listing of ${zone} is unreadable; nothing was written`);
  if (!data.IsUsingOurDNS) throw new Misconfigured(`${zone} does not use Namecheap's name servers`);
  return data;
}

function checkWritable({ Domain, EmailType, hosts }: Listing): void {
  if (hosts.length === 0) {
    throw new Error(
      `${Domain} lists no records of yours, so nothing was written; if it is really empty, add any record`,
    );
  }
  for (const each of hosts) {
    const loss = lossOnWriting(each, EmailType);
    if (!loss) continue;
    throw new Misconfigured(
      `writing ${Domain} would ${loss} ${each.Type} ${each.Name}; change that record, or point _acme-challenge at another zone with a CNAME`,
    );
  }
}

/** setHosts has no input for the two flags, and silently drops a user's MX records in any other mail mode. */
function lossOnWriting(record: Host, emailType: string | undefined): string | undefined {
  if (record.IsDDNSEnabled) return "turn off Dynamic DNS for";
  if (record.IsActive === false) return "lose the inactive state of";
  return record.Type === "MX" && !record.AssociatedAppTitle && emailType !== "MX" ? "drop" : undefined;
}

function domainParameters(zone: string): Record<string, string> {
  const TLD = getPublicSuffix(zone) ?? "";
  return { SLD: zone.slice(0, -TLD.length - 1), TLD };
}

function hostParameters({ Name, Type, Address, MXPref, TTL }: Host, index: number): [string, string][] {
  const fields = { HostName: Name, RecordType: Type, Address, TTL, ...(MXPref && { MXPref }) };
  return Object.entries(fields).map(([key, value]) => [`${key}${index + 1}`, value]);
}
