import ipaddr from "ipaddr.js";
import { ACCESS_LISTS, type Clients } from "../../api/access-list.ts";
import { LOCAL_NETWORKS, parsePrefix } from "../../api/address.ts";
import { expandCountries } from "../../api/country.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import type { Guard, ListGate, RateLimit } from "../../model/site.ts";
import type { View } from "../../platform/store/view.ts";

export interface Client {
  /** An IPv4 client in its own form, not mapped into IPv6. */
  address: string;
  country?: string;
}

export interface Step {
  gate: string;
  outcome: "Pass" | "Refuse" | "Depends";
  status?: number;
  detail: string;
}

/** A location's gates for one client, in the order of `gateRoutes`. */
export function gateSteps(
  guard: Guard,
  client: Client,
  { view, bans }: { view: View; bans: readonly string[] },
): Step[] {
  const { crowdsec, accessLists, rateLimit, blockExploits, waf } = guard;
  const lists = accessLists.map((gate) => judgeList(gate, client, view));
  const passwords = lists.filter(({ needsPassword }) => needsPassword);
  return [
    ...(crowdsec ? [banStep(bans, client)] : []),
    ...lists.map(({ step }) => step),
    ...passwords.map(({ key }) => depends("Password", `${key} asks for one; 401 without it`)),
    ...(rateLimit ? [rateStep(rateLimit, client, view)] : []),
    ...(blockExploits ? [depends("Exploits", "403 for a scanner's path or a traversal")] : []),
    ...(waf?.mode === "Block" ? [depends("WAF", `403 if a rule matches, at paranoia level ${waf.paranoiaLevel}`)] : []),
    ...(waf?.mode === "Detect" ? [judged("WAF", true, "it only logs")] : []),
  ];
}

function judged(gate: string, passes: boolean, detail: string): Step {
  return passes ? { gate, outcome: "Pass", detail } : { gate, outcome: "Refuse", status: 403, detail };
}

function depends(gate: string, detail: string): Step {
  return { gate, outcome: "Depends", detail };
}

function banStep(bans: readonly string[], client: Client): Step {
  const ban = bans[positionIn(bans, client)];
  return judged("CrowdSec", !ban, ban ? `${ban} is banned` : "no ban");
}

function judgeList(
  { key, password }: ListGate,
  client: Client,
  view: View,
): { key: string; step: Step; needsPassword: boolean } {
  const { allow, deny } = view.get(ACCESS_LISTS, key)?.spec ?? {};
  const denied = deny && entryFor(client, deny, "spec.deny");
  const allowed = allow && entryFor(client, allow, "spec.allow");
  const passes = !denied && (!allow || Boolean(allowed) || password === "UnlessAllowed");
  const why = denied ?? allowed ?? `nothing in spec.${allow ? "allow" : "deny"} matches`;
  const needsPassword = password === "Always" || (password === "UnlessAllowed" && !allowed);
  return { key, step: judged("AccessList", passes, `${key}: ${why}`), needsPassword };
}

function entryFor(client: Client, { addresses, localNetworks, countries }: Clients, field: string): string | undefined {
  const address = positionIn(addresses, client);
  if (address >= 0) return `${field}.addresses[${address}] is ${addresses[address]}`;
  const local = localNetworks && LOCAL_NETWORKS[positionIn(LOCAL_NETWORKS, client)];
  if (local) return `${field}.localNetworks has ${local}`;
  const country = countries.findIndex((code) => expandCountries([code]).includes(client.country ?? ""));
  return country >= 0 ? `${field}.countries[${country}] is ${countries[country]}` : undefined;
}

function rateStep({ policy, perSecond, burst }: RateLimit, client: Client, view: View): Step {
  const exempt = view.get(SECURITY_POLICIES, policy)?.spec.rateLimit?.exempt ?? [];
  const position = positionIn(exempt, client);
  if (position >= 0)
    return judged("RateLimit", true, `${policy}: spec.rateLimit.exempt[${position}] is ${exempt[position]}`);
  return depends(
    "RateLimit",
    `${policy}: 429 past ${Number(perSecond.toPrecision(3))} a second, with a burst of ${burst}`,
  );
}

/** Of the first address or range that holds the client, or -1. */
function positionIn(entries: readonly string[], { address }: Client): number {
  const client = ipaddr.parse(address);
  return entries.findIndex((entry) => {
    const prefix = parsePrefix(entry);
    if (!prefix) return false;
    const [base, bits] = ipaddr.parseCIDR(prefix);
    return base.kind() === client.kind() && client.match(base, bits);
  });
}
