import type { Gate, GateOf, GateType } from "../../../model/gates.ts";
import type { Dependency, RunShared } from "../dependency.ts";
import type { CaddyRoute, Matcher } from "../json.ts";
import { ACCESS_LIST, CLOSED, PASSWORD } from "./access-lists.ts";
import { PREFLIGHT } from "./cors.ts";
import { FORWARD_AUTH } from "./forward-auth.ts";
import type { GateKind, GateQuestion, Step } from "./gate-kind.ts";
import { LOGIN } from "./login.ts";
import { MAINTENANCE } from "./maintenance.ts";
import { CROWDSEC, EXPLOITS, RATE_LIMIT, UNKNOWN_POLICY, WAF } from "./policies.ts";

/** Every type of gate, in the order in which a request meets them. A type that is missing here fails to compile. */
const GATES: { [Type in GateType]: GateKind<GateOf<Type>> } = {
  UnknownPolicy: UNKNOWN_POLICY,
  Closed: CLOSED,
  CrowdSec: CROWDSEC,
  AccessList: ACCESS_LIST,
  Preflight: PREFLIGHT,
  Maintenance: MAINTENANCE,
  Password: PASSWORD,
  RateLimit: RATE_LIMIT,
  Exploits: EXPLOITS,
  WAF,
  ForwardAuth: FORWARD_AUTH,
  Login: LOGIN,
};

/** The caller must give a kind only gates of its own type, which the compiler cannot see. */
function kindOf(type: GateType): GateKind<Gate> {
  return GATES[type];
}

function byType(gates: readonly Gate[]): { kind: GateKind<Gate>; gates: Gate[] }[] {
  const groups = Map.groupBy(gates, ({ type }) => type);
  return (Object.keys(GATES) as GateType[]).flatMap((type) => {
    const own = groups.get(type);
    return own ? [{ kind: kindOf(type), gates: own }] : [];
  });
}

export function isSuspendable({ type }: Gate): boolean {
  return GATES[type].suspendable;
}

export function isGateInBaseline(gate: Gate): boolean {
  return kindOf(gate.type).isInBaseline(gate);
}

export function rowsNeededBy(gate: Gate): Dependency[] {
  return kindOf(gate.type).needs(gate);
}

/**
 * Caddy tries the matchers of a `not` in order. So a set that the proxy lacks closes the rule to probes too, but yields
 * to a break-glass. The proxy ends a break-glass by its own clock, so that it ends even while the operator is down.
 */
export function renderGates(
  all: readonly Gate[],
  breakGlassUntil: string | undefined,
  runShared: RunShared,
): CaddyRoute[] {
  return byType(all).flatMap(({ kind, gates }) => {
    const lifted: Matcher[] = breakGlassUntil && kind.suspendable ? [{ charon_before: { time: breakGlassUntil } }] : [];
    return kind.render(gates, runShared).map(({ handler, passes }) => {
      const unless = [...lifted, ...passes];
      return { match: unless.length > 0 ? [{ not: unless }] : undefined, handle: [handler] };
    });
  });
}

export function explainGates(all: readonly Gate[], question: GateQuestion): Step[] {
  return byType(all).flatMap(({ kind, gates }) => gates.flatMap((gate) => kind.explain(gate, question) ?? []));
}
