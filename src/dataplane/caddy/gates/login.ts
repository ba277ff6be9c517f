import type { GateOf, LoginGate } from "../../../model/gates.ts";
import type { Rule } from "../../../model/rule.ts";
import { type CaddyRoute, errorPage, type Handler } from "../json.ts";
import { depends, type GateKind, judged, PROBE, refusal } from "./gate-kind.ts";

function loginHandler({ site, operator }: LoginGate): Handler {
  return operator ? { handler: "charon_login", site, operator } : refusal("Login");
}

export const LOGIN: GateKind<GateOf<"Login">> = {
  render: (gates) => gates.map((gate) => ({ handler: loginHandler(gate), passes: gate.operator ? [PROBE] : [] })),
  explain: ({ operator }, { faults }) =>
    operator ? depends("Login", "only signed-in users with access to this host") : judged("Login", false, faults),
  needs: () => [],
  suspendable: false,
  isInBaseline: () => true,
};

/** Where the portal sends a browser back to. It is there even if only one rule has sign-in. */
export function callbackRoutes(rules: readonly Rule[]): CaddyRoute[] {
  const logins = rules.flatMap(({ gates }) => gates.filter((gate) => gate.type === "Login"));
  const login = logins.find(({ operator }) => operator);
  if (!login) return [];
  return [{ match: [{ charon_path: { prefix: "/.charon/callback" } }], handle: [loginHandler(login), errorPage(404)] }];
}
