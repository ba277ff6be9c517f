import { SERVICES, type Service } from "../../api/core.ts";
import { canonicalDomain, canonicalDomains } from "../../api/domain.ts";
import { domain as domainField, domains as domainList } from "../../api/fields.ts";
import { GROUP } from "../../api/kind.ts";
import { keyOf, nameOf } from "../../api/object.ts";
import type { ProxyHostInput } from "../../api/proxy-host.ts";
import { stalled } from "../../api/status.ts";
import { upstream as upstreamField } from "../../api/upstream.ts";
import { type Contribution, DEFAULT_OPTIONS, type HostOptions } from "../../model/virtual-host.ts";
import type { Index } from "../../platform/store/store.ts";
import { memoize } from "../../runtime/memoize.ts";
import { resolveProtection } from "../rules/gates.ts";
import { ROOT, resolveAction, ruleFor } from "../rules/rule.ts";
import type { HostContext, HostRequest, Source } from "../rules/source.ts";

const DOMAINS = `${GROUP}/domains`;
const PORT = `${GROUP}/port`;
const MAX_DOMAINS = 100;

interface Annotated {
  /** The valid ones, as they were typed. A fault in the annotations does not give them up. */
  domains: string[];
  /** The ProxyHost that says the same, or what is wrong with the annotations. */
  host: ProxyHostInput | string;
}

function isValid(typed: string): boolean {
  return domainField.safeParse(typed).success && canonicalDomain(typed) !== undefined;
}

export const readService = memoize((service: Service): Annotated => {
  const typed = [...new Set(service.metadata.annotations?.[DOMAINS]?.split(/[\s,]+/).filter(Boolean))];
  return { domains: typed.slice(0, MAX_DOMAINS).filter(isValid), host: hostOf(service, typed) };
});

function hostOf({ metadata, spec }: Service, domains: string[]): ProxyHostInput | string {
  const bad = domains.slice(0, MAX_DOMAINS).find((typed) => !isValid(typed));
  if (bad) return `${DOMAINS}: "${bad}" is not a host name such as app.example.com`;
  if (!domainList.safeParse(domains).success) {
    return `${DOMAINS}: give 1 to ${MAX_DOMAINS} host names, with commas between them`;
  }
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

function isAnnotated({ metadata }: Service): boolean {
  return metadata.annotations?.[DOMAINS] !== undefined;
}

function hostKeyOf({ metadata: { namespace, name } }: Service): string {
  return keyOf({ namespace, name: `${name}-service` });
}

export const SERVICES_BY_HOST: Index<Service> = {
  name: "service-host",
  of: SERVICES,
  values: (service) => (isAnnotated(service) ? [hostKeyOf(service)] : []),
};

const SERVICES_BY_DOMAIN: Index<Service> = {
  name: "service-domain",
  of: SERVICES,
  values: (service) => (isAnnotated(service) ? canonicalDomains(readService(service).domains) : []),
};

/** A Service with the annotation `charon.dev/domains` asks for one host. */
export const serviceSource: Source = {
  claims: (domain, view) =>
    view.find(SERVICES_BY_DOMAIN, domain).map((object) => ({ host: hostKeyOf(object), kind: SERVICES.kind, object })),
  request(key, view): HostRequest | undefined {
    const [service] = view.find(SERVICES_BY_HOST, key);
    if (!service || readService(service).domains.length === 0) return undefined;
    const field = `Service ${service.metadata.name}`;
    return {
      domains: readService(service).domains.map((typed) => ({ field, typed })),
      tls: { metadata: nameOf(key) },
      resolve: (context) => [contributionOf(readService(service), field, context)],
    };
  },
};

function contributionOf({ host }: Annotated, field: string, context: HostContext): Contribution {
  const options: HostOptions = { ...DEFAULT_OPTIONS, https: "Forced" };
  if (typeof host === "string") {
    context.findings.invalid.push(stalled("InvalidAnnotation", `${field}: ${host}`));
    return { options, rules: [], closesHost: true };
  }
  const action = resolveAction({ upstream: upstreamField.parse(host.upstream), field: "spec" }, context);
  return { options, rules: [ruleFor(ROOT, resolveProtection({ lists: [] }, context), action)] };
}
