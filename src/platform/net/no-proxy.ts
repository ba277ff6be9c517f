import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import ipaddr from "ipaddr.js";
import { parseAddress, parsePrefix } from "../../api/address.ts";
import type { Endpoint } from "./dialer.ts";

type Rule = (endpoint: Endpoint) => boolean;

/**
 * The hosts that NO_PROXY names, read as by Go's package httpproxy. The matcher in undici differs from that: it knows
 * no CIDR, and takes `.example.com` to cover `example.com` itself.
 */
export class NoProxy {
  /** The entries that can match no host. As in Go, they are passed over. */
  readonly ignored: string[] = [];
  readonly #rules: Rule[] = [];

  constructor(list: string) {
    for (const entry of list.split(",").map((text) => text.trim())) {
      const rule = ruleOf(entry.toLowerCase());
      if (rule) this.#rules.push(rule);
      else if (entry) this.ignored.push(entry);
    }
  }

  /** An address or a CIDR matches only a host that is written as an address: no name is looked up. */
  matches({ host, port }: Endpoint): boolean {
    const endpoint = { host: host.toLowerCase().replace(/\.$/, ""), port };
    return this.#rules.some((rule) => rule(endpoint));
  }
}

function ruleOf(entry: string): Rule | undefined {
  if (entry === "*") return () => true;
  if (entry.includes("/")) return networkRule(entry);
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(entry) ?? [];
  const host = bracketed ?? plain ?? entry;
  const rule = isIP(host) ? networkRule(parseAddress(host).toString()) : domainRule(host);
  if (!rule || port === undefined) return rule;
  return (endpoint) => endpoint.port === Number(port) && rule(endpoint);
}

function networkRule(network: string): Rule | undefined {
  const prefix = parsePrefix(network);
  if (!prefix) return undefined;
  const [base, bits] = ipaddr.parseCIDR(prefix);
  return ({ host }) => {
    const address = isIP(host) ? parseAddress(host) : undefined;
    return address?.kind() === base.kind() && address.match(base, bits);
  };
}

/** A name covers itself and all below it. With `.` or `*.` in front, it covers only what is below it. */
function domainRule(pattern: string): Rule | undefined {
  const [, onlyBelow, written = ""] = /^(\*?\.)?(.*?)\.?$/.exec(pattern) ?? [];
  const domain = domainToASCII(written);
  if (!/^[\w.-]+$/.test(domain) || isIP(domain)) return undefined;
  return ({ host }) => !isIP(host) && (host.endsWith(`.${domain}`) || (!onlyBelow && host === domain));
}

/** Loopback hosts are never sent to an outbound proxy, which would take them to mean its own machine. */
export function isLoopback(host: string): boolean {
  if (isIP(host)) return ["loopback", "unspecified"].includes(parseAddress(host).range());
  return /(^|\.)localhost\.?$/i.test(host);
}
