import type { AuthService, ForwardAuthGate } from "../../../model/gates.ts";
import type { Rule } from "../../../model/rule.ts";
import { type CaddyRoute, errorPage, type Handler } from "../json.ts";
import { type Check, depends, type GateKind, PROBE, type Step } from "./gate-kind.ts";

/**
 * The handler expands no placeholder, so its strings need no escaping. It is not a shared row, because one of those is
 * loaded once for all namespaces, which would then share its connections.
 */
function askingHandler(service: AuthService, copyHeaders: string[]): Handler {
  return {
    handler: "charon_forward_auth",
    url: service.url,
    dial: service.address,
    method: service.method,
    headers: Object.keys(service.headers).length > 0 ? service.headers : undefined,
    timeout: `${service.timeoutMs}ms`,
    roots: service.roots,
    deny: { prefixes: service.deniedNetworks },
    sign_in_url: service.signInUrl,
    copy_headers: copyHeaders,
  };
}

/** Without a service it refuses probes too, so that a monitor goes Down. */
function checkOf({ service, copyHeaders }: ForwardAuthGate): Check {
  return service
    ? { handler: askingHandler(service, copyHeaders), passes: [PROBE] }
    : { handler: errorPage(503, "ForwardAuth"), passes: [] };
}

export const FORWARD_AUTH: GateKind<ForwardAuthGate> = {
  render: (gates) => gates.map(checkOf),
  explain({ source, service }, { faults }): Step {
    if (!service) return { gate: "ForwardAuth", outcome: "Refuse", status: 503, detail: faults };
    // The query may hold a secret.
    const { origin, pathname } = new URL(service.url);
    return depends("ForwardAuth", `${source.key}: only requests that ${origin}${pathname} admits`);
  },
  needs: () => [],
  suspendable: false,
  isInBaseline: () => false,
};

/**
 * An app that believes Remote-User on one path believes it on all. So the client's own copies of what any rule copies
 * are removed for the whole host. Authorization is a credential that its reader verifies, so only its own gate removes it.
 */
export function reservedHeaderRoutes(rules: readonly Rule[]): CaddyRoute[] {
  const gates = rules.flatMap((rule) => rule.gates.filter((gate) => gate.type === "ForwardAuth"));
  const names = new Set(gates.flatMap(({ copyHeaders }) => copyHeaders.map((name) => name.toLowerCase())));
  names.delete("authorization");
  return names.size > 0 ? [{ handle: [{ handler: "charon_reserve_headers", names: [...names].sort() }] }] : [];
}
