import type { GateOf } from "../../../model/gates.ts";
import { not } from "../json.ts";
import { entryFor, inSet, listSets, setName } from "./address-sets.ts";
import { type Check, depends, type GateKind, judged, PROBE, refusal, type Step } from "./gate-kind.ts";

/** Stands in for a list or policy that is missing or broken. It refuses probes too, so that a monitor goes Down. */
export const CLOSED: GateKind<GateOf<"Closed">> = {
  render: () => [{ handler: refusal("AccessList"), passes: [] }],
  explain: (_, { faults }) =>
    judged("AccessList", false, `closed to everyone: ${faults || "this is another spelling of a blocked path"}`),
  needs: () => [],
  suspendable: true,
  isInBaseline: () => true,
};

export const ACCESS_LIST: GateKind<GateOf<"AccessList">> = {
  render: (gates) =>
    gates.flatMap(({ source: { rowKey }, passwordSuffices }) => {
      const required = [not(inSet(setName(rowKey, "deny")))];
      if (!passwordSuffices) required.push(inSet(setName(rowKey, "allow")));
      return required.map((matcher) => ({ handler: refusal("AccessList"), passes: [matcher, PROBE] }));
    }),
  explain({ source, allow, deny, passwordSuffices }, { client }): Step {
    const denied = deny && entryFor(client, deny, "spec.deny");
    const allowed = allow && entryFor(client, allow, "spec.allow");
    const passes = !denied && (!allow || Boolean(allowed) || passwordSuffices);
    const why = denied ?? allowed ?? `nothing in spec.${allow ? "allow" : "deny"} matches`;
    return judged("AccessList", passes, `${source.key}: ${why}`);
  },
  needs: (gate) => listSets(gate.source.rowKey, gate),
  suspendable: true,
  isInBaseline: () => true,
};

export const PASSWORD: GateKind<GateOf<"Password">> = {
  /** One handler checks every list, since it removes the Authorization header when it is done. */
  render(gates): Check[] {
    const checks = gates.map(({ source: { rowKey }, secret, exempt }) => ({
      table_key: secret,
      unless_set: exempt && setName(rowKey, "allow"),
    }));
    return [{ handler: { handler: "charon_passwords", realm: "Restricted", checks }, passes: [PROBE] }];
  },
  explain: ({ source, exempt }, { client }) =>
    exempt && entryFor(client, exempt, "spec.allow")
      ? undefined
      : depends("Password", `${source.key} asks for one; 401 without it`),
  needs: ({ secret, passwords }) => [{ table: "passwords", key: secret, value: passwords }],
  suspendable: true,
  isInBaseline: () => true,
};
