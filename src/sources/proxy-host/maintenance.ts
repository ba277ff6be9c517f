import { ACCESS_LISTS } from "../../api/access-list.ts";
import { keyOf } from "../../api/object.ts";
import type { ProxyHost } from "../../api/proxy-host.ts";
import { type Fault, isFault, stalled } from "../../api/status.ts";
import type { AddressGate, MaintenanceGate } from "../../model/gates.ts";
import type { HostRule } from "../../model/virtual-host.ts";
import { follow } from "../../platform/store/references.ts";
import type { View } from "../../platform/store/view.ts";
import { gatesOfList } from "../rules/gates.ts";
import type { HostContext } from "../rules/source.ts";

/**
 * Gives every rule the maintenance gate while that is enabled. A faulty bypass list admits nobody. It is reported
 * while maintenance is off too, so that its owner learns of it before being locked out.
 */
export function withMaintenance(rules: HostRule[], host: ProxyHost, { view, findings }: HostContext): HostRule[] {
  const { enabled, message, bypass = [] } = host.spec.maintenance ?? {};
  const lists = bypass.map((to, position) => bypassBy(to, `spec.maintenance.bypass[${position}]`, host, view));
  findings.unresolved.push(...lists.filter(isFault));
  if (!enabled) return rules;
  const gate: MaintenanceGate = {
    type: "Maintenance",
    message: message?.replace(/\r\n?/g, "\n").trim() || undefined,
    bypass: lists.flatMap((list) => (isFault(list) ? [] : list)),
  };
  return rules.map((rule) => ({ ...rule, gates: [...rule.gates, gate] }));
}

/** Only a list's addresses count. To ask for its password, every visitor would have to get 401 in place of the page. */
function bypassBy(to: string, field: string, host: ProxyHost, view: View): AddressGate[] | Fault {
  const list = follow(ACCESS_LISTS, { field, from: host, to }, view);
  if (isFault(list)) return list;
  if (list.incomplete) return { ...list.incomplete, message: `${field}: ${list.incomplete.message}` };
  const gates = gatesOfList(list, undefined).filter((gate) => gate.type === "AccessList");
  if (!list.spec.basicAuth || gates.every(({ passwordSuffices }) => passwordSuffices)) return gates;
  return stalled(
    "BypassNeedsPassword",
    `${field}: AccessList "${keyOf(list.metadata)}" admits nobody without a password, and maintenance asks for none; ` +
      "name a list that admits clients by their address",
  );
}
