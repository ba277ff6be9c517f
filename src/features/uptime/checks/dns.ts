import { Resolver } from "node:dns/promises";
import { bareHost, hostPort } from "../../../api/address.ts";
import { dnsQuestionOf } from "../../../api/dns-question.ts";
import { unlessAborted } from "../../../platform/net/dialer.ts";
import { errorCode } from "../../../runtime/errors.ts";
import { expectBody } from "./expectations.ts";
import { Failure, type Visit } from "./visit.ts";

/** Succeeds if the name has a record of the type. The body expectations apply to the records, one per line. */
export async function checkDns(visit: Visit): Promise<void> {
  const { name, type, server } = dnsQuestionOf(new URL(visit.target.url));
  const resolver = server ? await resolverAt(new URL(`dns://${server}`), visit) : visit.network.dialer.resolver.dns;
  const answer = await unlessAborted<unknown>(resolver.resolve(name, type), visit.signal).catch((error: unknown) => {
    const code = errorCode(error);
    if (code === "ENOTFOUND" || code === "ENODATA") return [];
    throw code ? new Failure("DNSFailed", `The DNS server failed to resolve ${name} (${code})`) : error;
  });
  const records = (Array.isArray(answer) ? answer : [answer]).map(lineOf);
  if (records.length === 0) throw new Failure("DNSFailed", `${name} has no ${type} record`);
  expectBody(visit.target, records.sort().join("\n"));
}

async function resolverAt(server: URL, { network, signal }: Visit): Promise<Resolver> {
  const addresses = await network.dialer.resolve(bareHost(server), signal);
  const resolver = new Resolver({ timeout: 2_000, tries: 2 });
  resolver.setServers(addresses.map((address) => hostPort(address, Number(server.port) || 53)));
  signal.addEventListener("abort", () => resolver.cancel());
  return resolver;
}

function lineOf(record: unknown): string {
  if (Array.isArray(record)) return record.join("");
  if (typeof record !== "object" || record === null) return String(record);
  return Object.entries(record)
    .flatMap(([field, value]) => (field === "type" ? [] : String(value)))
    .join(" ");
}
