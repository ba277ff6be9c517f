import type { LookupAddress } from "node:dns";
import { Resolver } from "node:dns/promises";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { pause } from "../../runtime/backoff.ts";
import { errorCode } from "../../runtime/errors.ts";

export interface ResolverSettings {
  /** The DNS servers, each as `host:port`. If there are none, those of /etc/resolv.conf are used. */
  servers: string[];
  /** The text of /etc/hosts and of /etc/resolv.conf. */
  hosts: string;
  resolvConf: string;
}

export function systemResolverSettings(env: NodeJS.ProcessEnv): ResolverSettings {
  const read = (path: string): string => {
    try {
      return readFileSync(path, "utf8");
    } catch {
      return "";
    }
  };
  const servers = (env.CHARON_DNS_SERVERS ?? "").split(",").filter(Boolean);
  return { servers, hosts: read("/etc/hosts"), resolvConf: read("/etc/resolv.conf") };
}

const ABSENT = new Set(["ENOTFOUND", "ENODATA"]);
/** Once the A or the AAAA query has an answer, the other gets this long (RFC 8305). */
const OTHER_FAMILY_MS = 50;

/**
 * Resolves names as getaddrinfo does, with the hosts file and search domains, but not on libuv's thread pool. That has
 * four threads for all file and crypto work, and a few unresponsive names would occupy them all.
 */
export class NameResolver {
  readonly dns = new Resolver({ timeout: 2_000, tries: 2 });
  readonly #hosts = new Map<string, LookupAddress[]>();
  readonly #search: string[];
  readonly #ndots: number;

  constructor({ servers, hosts, resolvConf }: ResolverSettings) {
    if (servers.length > 0) this.dns.setServers(servers);
    for (const [address = "", ...names] of wordsByLine(hosts)) {
      for (const name of isIP(address) ? names : []) {
        const listed = this.#hosts.get(name) ?? [];
        listed.push({ address, family: isIP(address) });
        this.#hosts.set(name, listed);
      }
    }
    this.#search =
      wordsByLine(resolvConf)
        .findLast(([word]) => word === "search" || word === "domain")
        ?.slice(1) ?? [];
    this.#ndots = Number(/^options.*\bndots:(\d+)/m.exec(resolvConf)?.[1] ?? 1);
  }

  /** Resolves a host to at least one address, IPv4 first, or throws. */
  async lookup(host: string): Promise<LookupAddress[]> {
    if (isIP(host)) return [{ address: host, family: isIP(host) }];
    const listed = this.#hosts.get(host.toLowerCase().replace(/\.$/, ""));
    if (listed) return listed;
    let failureCode = "";
    for (const name of this.#candidates(host)) {
      const found = await this.#query(name);
      if (typeof found !== "string") return found;
      if (!ABSENT.has(found)) failureCode = found;
      // A server that does not answer will not answer for the next search domain either.
      if (found === "ETIMEOUT") break;
    }
    throw new Error(
      failureCode ? `the DNS server failed to resolve ${host} (${failureCode})` : `${host} has no address in DNS`,
    );
  }

  #candidates(host: string): string[] {
    if (host.endsWith(".")) return [host];
    const searched = this.#search.map((domain) => `${host}.${domain}`);
    return host.split(".").length > this.#ndots ? [host, ...searched] : [...searched, host];
  }

  /** Returns a name's addresses, or the DNS error code if there are none. */
  async #query(name: string): Promise<LookupAddress[] | string> {
    const found: LookupAddress[] = [];
    const codes: string[] = [];
    const enough = Promise.withResolvers<void>();
    const ask = async (family: number, query: Promise<string[]>): Promise<void> => {
      try {
        found.push(...(await query).map((address) => ({ address, family })));
        if (found.length > 0) void pause(OTHER_FAMILY_MS).then(enough.resolve);
      } catch (error) {
        codes.push(errorCode(error));
      }
    };
    await Promise.race([
      Promise.all([ask(4, this.dns.resolve4(name)), ask(6, this.dns.resolve6(name))]),
      enough.promise,
    ]);
    if (found.length > 0) return found.toSorted((a, b) => a.family - b.family);
    return codes.find((code) => !ABSENT.has(code)) ?? "ENOTFOUND";
  }
}

function wordsByLine(text: string): string[][] {
  return text.split("\n").map((line) =>
    line
      .replace(/[#;].*/, "")
      .trim()
      .toLowerCase()
      .split(/\s+/),
  );
}
