import type { Gate } from "../../../model/gates.ts";
import type { Dependency, RunShared } from "../dependency.ts";
import { errorPage, type Handler, type Matcher, varIs } from "../json.ts";

/** All that the data plane knows about one type of gate. */
export interface GateKind<G extends Gate> {
  /** How the proxy enforces all the gates of this type that one rule has. */
  render(gates: G[], runShared: RunShared): Check[];
  /** What the gate does with a client, or nothing if it leaves that client alone. */
  explain(gate: G, question: GateQuestion): Step | undefined;
  /** The rows that its checks refer to. */
  needs(gate: G): Dependency[];
  /** Whether a break-glass lifts it. */
  suspendable: boolean;
  /** Whether the first release's proxies can enforce it. Those that cannot are given a closed rule. */
  isInBaseline(gate: G): boolean;
}

/** A handler that runs unless one of the passes matches. */
export interface Check {
  handler: Handler;
  passes: Matcher[];
}

export interface Client {
  /** An IPv4 client in its own form, not mapped into IPv6. */
  address: string;
  country?: string;
}

export interface GateQuestion {
  client: Client;
  /** The CIDRs that CrowdSec bans. */
  bans: readonly string[];
  /** The messages of the host's faults, in one line. */
  faults: string;
}

export interface Step {
  gate: string;
  outcome: "Pass" | "Refuse" | "Depends";
  status?: number;
  detail: string;
}

/** Matches the operator's own probes, which come over mutual TLS. */
export const PROBE: Matcher = varIs("charon_probe", "true");

export function refusal(gate: string): Handler {
  return errorPage(403, gate);
}

export function judged(gate: string, passes: boolean, detail: string): Step {
  return passes ? { gate, outcome: "Pass", detail } : { gate, outcome: "Refuse", status: 403, detail };
}

export function depends(gate: string, detail: string): Step {
  return { gate, outcome: "Depends", detail };
}
