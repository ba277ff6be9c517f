import type { AddressGate, GateOf } from "../../../model/gates.ts";
import { entryFor, listSets, setName } from "./address-sets.ts";
import { type Check, type Client, type GateKind, judged, PROBE, type Step } from "./gate-kind.ts";

function admits({ allow, deny }: AddressGate, client: Client): boolean {
  return !(deny && entryFor(client, deny, "spec.deny")) && (!allow || Boolean(entryFor(client, allow, "spec.allow")));
}

/**
 * The handler expands nothing in its message. Probes pass, so that a monitor which resumes just before the proxies
 * learn of the end does not take the page for an outage.
 */
export const MAINTENANCE: GateKind<GateOf<"Maintenance">> = {
  render: (gates) =>
    gates.map(({ message, bypass }): Check => {
      const sets = bypass.map(({ source: { rowKey } }) => ({
        allow: setName(rowKey, "allow"),
        deny: setName(rowKey, "deny"),
      }));
      const handler = { handler: "charon_maintenance", message, bypass: sets.length > 0 ? sets : undefined };
      return { handler, passes: [PROBE] };
    }),
  explain({ bypass }, { client }): Step {
    const list = bypass.find((candidate) => admits(candidate, client));
    if (list) return judged("Maintenance", true, `${list.source.key} lets the client bypass it`);
    const detail = "spec.maintenance.enabled is true, and no list in spec.maintenance.bypass admits the client";
    return { gate: "Maintenance", outcome: "Refuse", status: 503, detail };
  },
  needs: ({ bypass }) => bypass.flatMap((list) => listSets(list.source.rowKey, list)),
  suspendable: false,
  isInBaseline: () => false,
};
