import { z } from "zod";
import { parsePrefix } from "../../../api/address.ts";
import { asText } from "../../../runtime/json.ts";
import { type Findings, type Handler, matcherSets, type Route, routes, wildcardOver } from "./config.ts";
import { applyHandler } from "./handlers.ts";
import { joinByAddress, type Outcome, untouched } from "./outcome.ts";

/** A marker at the end of a sample path. It stands for every continuation that no pattern names. */
export const REST = "\0";

export interface Site extends Findings {
  domain: string;
  routes: Route[];
  behindProxies: boolean;
  /** The path patterns that traces have met, as a client would send them. */
  patterns: Set<string>;
}

const strings = z.array(z.string());
const addressMatcher = z.strictObject({ ranges: strings.min(1) });
const PLAIN_PATTERN = /^(?!.*\/\/)(\/[^*?[\]{}%\\;#]*)?\*?$/;
const MAX_ADDRESS_MATCHERS = 10;

/** Follows one request through the routes in Caddy's order. */
class Trace {
  readonly outcome = untouched();
  /** The first address ranges that the trace met without knowing whether the client is in them. */
  unsettled: string[] | undefined;
  readonly #site: Site;
  readonly #path: string;
  readonly #settled: ReadonlyMap<string, boolean>;
  readonly #groups = new Set<string>();

  constructor(site: Site, path: string, settled: ReadonlyMap<string, boolean>) {
    this.#site = site;
    this.#path = path;
    this.#settled = settled;
  }

  /** Whether the request ends in these routes. */
  follow(list: Route[]): boolean {
    for (const { match, handle, group, terminal } of list) {
      if (group && this.#groups.has(group)) continue;
      const unsupported = new Set<string>();
      const matches = match.length === 0 || this.#matches(match, unsupported);
      const cosmetic = !group && !terminal && handle.every(isCosmetic);
      for (const reason of unsupported) this.#site[cosmetic ? "notes" : "lost"].add(reason);
      if (!matches || unsupported.size > 0) continue;
      if (group) this.#groups.add(group);
      if (handle.some((handler) => this.#handle(handler)) || terminal) return true;
    }
    return false;
  }

  #handle(handler: Handler): boolean {
    if (handler.handler === "subroute") {
      if (handler.errors) this.#site.notes.add("error routes are not carried over");
      return this.follow(routes.parse(handler.routes));
    }
    if (handler.handler !== "rewrite") return applyHandler(handler, this.#site.domain, this.outcome, this.#site);
    const { strip_path_prefix: strip, uri } = handler;
    const simple = Object.keys(handler).length === 2 && !this.outcome.added;
    const added = /^(\/[\w./-]*[\w-])\{http\.request\.uri(\.path)?\}$/.exec(asText(uri))?.[1];
    if (simple && added) this.outcome.added = added;
    else if (simple && typeof strip === "string") {
      const prefix = strip.replace(/^\/?/, "/");
      if (this.#matchesPath(`${prefix}*`, this.#site.lost)) this.outcome.stripped += prefix.replace(/\/$/, "");
    } else this.#site.lost.add("a rewrite other than adding or stripping a prefix is not carried over");
    return false;
  }

  #matches(sets: Route["match"], unsupported: Set<string>): boolean {
    return sets.some((set) => Object.entries(set).every(([name, value]) => this.#matchesOne(name, value, unsupported)));
  }

  #matchesOne(name: string, value: unknown, unsupported: Set<string>): boolean {
    const { domain, behindProxies } = this.#site;
    if (name === "not") return !this.#matches(matcherSets.parse(value), unsupported);
    if (name === "path") return strings.parse(value).some((pattern) => this.#matchesPath(pattern, unsupported));
    if (name === "host") {
      const hosts = strings.parse(value).map((host) => host.toLowerCase());
      if (hosts.some((host) => /\{|.\*/.test(host)))
        unsupported.add("a host matcher with a pattern is not carried over");
      return hosts.includes(domain) || hosts.includes(wildcardOver(domain));
    }
    const ranges = addressMatcher.safeParse(value).data?.ranges;
    if ((name === "remote_ip" || name === "client_ip") && ranges?.every((range) => parsePrefix(range))) {
      if (name === "client_ip" && behindProxies)
        unsupported.add("client_ip needs trusted_proxies; set them in the chart");
      const inside = this.#settled.get(String(ranges));
      if (inside === undefined) this.unsettled ??= ranges;
      return inside ?? false;
    }
    unsupported.add(`a ${name} matcher is not carried over`);
    return false;
  }

  #matchesPath(pattern: string, unsupported: Set<string>): boolean {
    if (!PLAIN_PATTERN.test(pattern)) {
      unsupported.add(`the path pattern ${pattern} is not carried over`);
      return false;
    }
    const { stripped, added } = this.outcome;
    const lowerPattern = pattern.toLowerCase();
    if (pattern !== "*" && lowerPattern.startsWith(added.toLowerCase())) {
      this.#site.patterns.add(stripped + pattern.slice(added.length));
    }
    const path = (added + this.#path.slice(stripped.length)).replace(/^\/?/, "/").toLowerCase();
    return lowerPattern.endsWith("*") ? path.startsWith(lowerPattern.slice(0, -1)) : path === lowerPattern;
  }
}

function isCosmetic({ handler, request }: Handler): boolean {
  return handler === "encode" || handler === "vars" || (handler === "headers" && !request);
}

/**
 * What Caddy does with a path for all clients. The path is traced once for a client inside, and once for one outside,
 * each set of address ranges on its way.
 */
export function outcomeOf(site: Site, path: string, settled: ReadonlyMap<string, boolean> = new Map()): Outcome {
  const trace = new Trace(site, path, settled);
  trace.follow(site.routes);
  const ranges = trace.unsettled;
  if (!ranges) return trace.outcome;
  const given = (inside: boolean): Outcome => outcomeOf(site, path, new Map(settled).set(String(ranges), inside));
  const joined = settled.size < MAX_ADDRESS_MATCHERS && joinByAddress(ranges, given(true), given(false));
  if (!joined) site.lost.add("routing by client address is not carried over, beyond admitting and refusing");
  return joined || trace.outcome;
}
