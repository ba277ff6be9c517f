import { randomBytes } from "node:crypto";
import { Resolver } from "node:dns/promises";
import { getDomain } from "tldts";
import { hostPort } from "../../../api/address.ts";
import { errorCode } from "../../../runtime/errors.ts";

export interface LookupSettings {
  /** `host:port` each. By default the pod's. */
  resolvers: string[];
  nameServerPort: number;
}

/** Tells the answer that no such record exists from a failure to get an answer. */
const NONE = new Set(["ENOTFOUND", "ENODATA", "ENOTIMP"]);
const CNAME_HOPS = 10;

function resolverAt(servers: string[]): Resolver {
  const resolver = new Resolver({ timeout: 2_000, tries: 2 });
  if (servers.length > 0) resolver.setServers(servers);
  return resolver;
}

function orNone<T>(query: Promise<T[]>): Promise<T[]> {
  return query.catch((error: unknown) => (NONE.has(errorCode(error)) ? [] : Promise.reject(error)));
}

/** The name and each one above it, short of the top-level domain. */
function lineage(name: string): string[] {
  const labels = name.split(".");
  return labels.slice(0, -1).map((_, start) => labels.slice(start).join("."));
}

/** What public DNS says, for challenges and their diagnosis. */
export class DnsLookup {
  readonly #resolver: Resolver;
  readonly #settings: LookupSettings;

  constructor(settings: LookupSettings) {
    this.#settings = settings;
    this.#resolver = resolverAt(settings.resolvers);
  }

  async addresses(name: string): Promise<{ A: string[]; AAAA: string[] }> {
    const [A, AAAA] = await Promise.all([orNone(this.#resolver.resolve4(name)), orNone(this.#resolver.resolve6(name))]);
    return { A, AAAA };
  }

  /** Where a domain's challenge record belongs: a CNAME made for it is followed, and a zone's wildcard CNAME is not. */
  async challengeName(domain: string): Promise<string> {
    let name = `_acme-challenge.${domain}`;
    let target = await this.#alias(name);
    if (target && target === (await this.#alias(`_${randomBytes(8).toString("hex")}.${domain}`))) return name;
    for (let hops = 0; target; hops++) {
      if (hops === CNAME_HOPS) throw new Error(`the CNAME records from _acme-challenge.${domain} form a loop`);
      name = target;
      target = await this.#alias(name);
    }
    return name;
  }

  /** The apex above a name. Where DNS shows none, the registered domain. */
  async zoneOf(name: string): Promise<string> {
    for (const candidate of lineage(name)) {
      // Asked through a CNAME, the SOA would be that of the target's zone.
      if (await this.#alias(candidate)) continue;
      const found = await this.#resolver.resolveSoa(candidate).catch((error: unknown) => {
        if (!NONE.has(errorCode(error)) && errorCode(error) !== "EBADRESP") throw error;
      });
      if (found) return candidate;
    }
    return getDomain(name, { validateHostname: false }) ?? name;
  }

  async nameServers(zone: string): Promise<string[]> {
    return (await orNone(this.#resolver.resolveNs(zone))).map((name) => name.toLowerCase()).sort();
  }

  /** The CAA records that govern a name: the nearest set at or above it. */
  async caa(name: string): Promise<{ name: string; values: string[] } | undefined> {
    for (const candidate of lineage(name)) {
      const records = await orNone(this.#resolver.resolveCaa(candidate));
      const tags = records.flatMap((record) => Object.entries(record).filter(([tag]) => tag.startsWith("issue")));
      if (records.length > 0)
        return { name: candidate, values: tags.map(([tag, value]) => `${tag} "${value}"`).sort() };
    }
    return undefined;
  }

  /**
   * A name's TXT values at each of the zone's own servers that answers. Only if none does are the resolvers asked,
   * since they would remember that the record was missing.
   */
  async txtAtSource(name: string, zone: string): Promise<string[][]> {
    const read = async (resolver: Resolver): Promise<string[]> =>
      (await orNone(resolver.resolveTxt(name))).map((chunks) => chunks.join(""));
    const asked = (await this.nameServers(zone)).map(async (server) => {
      const { A, AAAA } = await this.addresses(server);
      const addresses = [...A, ...AAAA].map((address) => hostPort(address, this.#settings.nameServerPort));
      if (addresses.length === 0) throw new Error(`${server} has no address`);
      return read(resolverAt(addresses));
    });
    const answers = (await Promise.allSettled(asked)).flatMap((answer) =>
      answer.status === "fulfilled" ? [answer.value] : [],
    );
    return answers.length > 0 ? answers : [await read(this.#resolver)];
  }

  async #alias(name: string): Promise<string | undefined> {
    return (await orNone(this.#resolver.resolveCname(name)))[0]?.toLowerCase();
  }
}
