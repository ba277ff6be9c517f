import { SERVICES, type Service } from "../../api/core.ts";
import { canonicalDomain } from "../../api/domain.ts";
import { domain, domains as domainList } from "../../api/fields.ts";
import { GROUP } from "../../api/kind.ts";
import { PROXY_HOSTS, type ProxyHostInput } from "../../api/proxy-host.ts";
import type { Index } from "../../platform/store/store.ts";
import type { View } from "../../platform/store/view.ts";
import type { Discovered } from "./wanted.ts";

const DOMAINS = `${GROUP}/domains`;
const PORT = `${GROUP}/port`;

const ANNOTATED: Index<Service> = {
  name: "annotated-service",
  of: SERVICES,
  values: ({ metadata }) => (metadata.annotations?.[DOMAINS] === undefined ? [] : [metadata.namespace ?? ""]),
};

export function discoverServices(namespace: string, view: View): Discovered {
  const found: Discovered = { wanted: [], notices: [] };
  for (const object of view.find(ANNOTATED, namespace)) {
    const source = { type: SERVICES, object };
    const spec = hostOf(object);
    if (typeof spec === "string") found.notices.push({ source, reason: "InvalidAnnotation", message: spec });
    else found.wanted.push({ kind: PROXY_HOSTS, name: `${object.metadata.name}-service`, spec, sources: [source] });
  }
  return found;
}

/** The host's spec, or what is wrong with the annotations. */
function hostOf({ metadata, spec }: Service): ProxyHostInput | string {
  const domains = [...new Set(metadata.annotations?.[DOMAINS]?.split(/[\s,]+/).filter(Boolean))];
  const bad = domains.find((typed) => !domain.safeParse(typed).success || !canonicalDomain(typed));
  if (bad) return `${DOMAINS}: "${bad}" is not a host name such as app.example.com`;
  if (!domainList.safeParse(domains).success) return `${DOMAINS}: give 1 to 100 host names, with commas between them`;

  const typed = metadata.annotations?.[PORT]?.trim() || undefined;
  const port = typed && /^\d+$/.test(typed) ? Number(typed) : typed;
  const ports = (spec.ports ?? []).filter(({ protocol = "TCP" }) => protocol === "TCP");
  const isListed = ports.some((one) => one.port === port || one.name === port);
  const isExternal = spec.type === "ExternalName" && typeof port === "number" && port >= 1 && port <= 65_535;
  if (port === undefined ? ports.length !== 1 : !isListed && !isExternal) {
    return `${PORT}: name one of the Service's TCP ports; it has ${ports.map((one) => one.port).join(", ") || "none"}`;
  }
  return { domains, upstream: { service: metadata.name, port } };
}
