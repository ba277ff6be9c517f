import { canonicalDomain } from "../../api/domain.ts";
import { domain as domainField } from "../../api/fields.ts";
import { byAge } from "../../api/object.ts";
import { type Converted, convertHost } from "./host.ts";
import type { Ingress } from "./ingress.ts";
import { settingsOf } from "./settings.ts";
import type { IngressNote, Share } from "./share.ts";

/** What an Ingress gives to each of its hosts, and which parts of it belong to none. */
function sharesOf(ingress: Ingress): { shares: Map<string, Share>; leftOut: string[] } {
  const settings = settingsOf(ingress.metadata);
  const shares = new Map<string, Share>();
  const { rules = [] } = ingress.spec;
  if (settings.canary) return { shares, leftOut: ["a canary is left out; all requests go to the main Ingress"] };
  const leftOut = rules.length === 0 ? ["it has no rules, and a defaultBackend serves only the hosts of rules"] : [];
  for (const { host, http } of rules) {
    const domain = host && domainField.safeParse(canonicalDomain(host)).data;
    if (!domain) {
      leftOut.push(host ? `"${host}" is no host name, so its rule is left out` : "a rule without a host is left out");
      continue;
    }
    shares.set(domain, { ingress, settings, paths: [...(shares.get(domain)?.paths ?? []), ...(http?.paths ?? [])] });
  }
  return { shares, leftOut };
}

/** For the Ingresses of one namespace: a ProxyHost for each host name, after the objects that it needs. */
export function convertIngresses(ingresses: readonly Ingress[]): Converted {
  const hosts = new Map<string, Share[]>();
  const unplaced: IngressNote[] = [];
  for (const ingress of ingresses.toSorted(byAge)) {
    const { shares, leftOut } = sharesOf(ingress);
    for (const message of leftOut) unplaced.push({ ingress: ingress.metadata.name, message, closes: false });
    for (const [domain, share] of shares) hosts.set(domain, [...(hosts.get(domain) ?? []), share]);
  }
  const converted = [...hosts].map(([domain, shares]) => convertHost(domain, shares));
  const objects = converted.flatMap((one) => one.objects);
  const notes = [...unplaced, ...converted.flatMap((one) => one.notes)];
  return {
    objects: [...new Map(objects.map((object) => [`${object.kind.kind} ${object.name}`, object])).values()],
    notes: [...new Map(notes.map((note) => [`${note.ingress} ${note.message}`, note])).values()],
  };
}
