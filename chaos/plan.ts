import { type Edit, EditSource } from "./edits.ts";
import { Random } from "./random.ts";

/** What each kind of fault takes hold of. Faults overlap only if they have none of it in common. */
const TARGETS = {
  "kill leader": ["leader"],
  "freeze leader": ["leader"],
  "kill proxy": ["proxy"],
  "freeze proxy": ["proxy"],
  "kill API server": ["control plane"],
  "freeze API server": ["control plane"],
  "kill etcd": ["control plane"],
  "freeze etcd": ["control plane"],
  // A change of leader lists everything anew, and would hide the 410.
  "compact watches": ["control plane", "leader"],
  "delete control CA": ["keys"],
  "delete internal CA": ["keys"],
  "delete signing keys": ["keys"],
  "delete ACME accounts": ["keys"],
  "delete issued certificates": ["certificates"],
  "delete all keys, kill leader": ["keys", "leader"],
  "cut leader from proxy": ["leader", "proxy"],
  "delete a CRD, kill leader": ["control plane", "leader"],
  // No other fault may explain a stalled edit or a lost Lease while these objects arrive.
  "hostile objects at the limits": ["control plane", "leader", "proxy"],
  "hostile claims": ["claims"],
} as const;

export type FaultKind = keyof typeof TARGETS;
export const FAULT_KINDS = Object.keys(TARGETS) as FaultKind[];

/** It deletes every monitor, so it has the first step of its round, when all alerts have just been accounted for. */
const CRD_FAULT: FaultKind = "delete a CRD, kill leader";

const KEEP_THE_LEASE: FaultKind[] = ["cut leader from proxy", "hostile objects at the limits"];

export function mayCostTheLease(kind: FaultKind): boolean {
  return !KEEP_THE_LEASE.includes(kind) && TARGETS[kind].some((one) => one === "leader" || one === "control plane");
}

export function mayDelayEdits(kind: FaultKind): boolean {
  return mayCostTheLease(kind) || ["kill proxy", "freeze proxy", "cut leader from proxy"].includes(kind);
}

/** Shorter than the chart's default, so that a change of leader fits in a step. */
export const LEASE_SECONDS = 4;

export interface Fault {
  kind: FaultKind;
  /** After the start of its step. */
  delayMs: number;
  /** How long a freeze lasts. Some outlast the Lease. */
  holdMs: number;
  /** Picks the victim where there are several. */
  choice: number;
}

/** Faults and edits that go on at the same time. */
export interface Step {
  faults: Fault[];
  edits: { edit: Edit; pauseMs: number }[];
}

export interface Plan {
  opening: Edit[];
  /** Each round has every kind of fault once, and ends at rest. The last may be cut short. */
  rounds: Step[][];
}

export function planOf(seed: number, faults: number): Plan {
  const random = new Random(seed);
  const source = new EditSource(random);
  const plan: Plan = { opening: source.opening(), rounds: [] };
  for (let left = faults; left > 0; left -= FAULT_KINDS.length) {
    const groups = overlapping(random.shuffled(FAULT_KINDS).slice(0, left), random);
    groups.sort((a, b) => Number(b.includes(CRD_FAULT)) - Number(a.includes(CRD_FAULT)));
    plan.rounds.push(
      groups.map((kinds) => ({
        faults: kinds.map((kind) => ({
          kind,
          delayMs: random.below(1_000),
          holdMs: 500 + random.below((LEASE_SECONDS + 1) * 1_000),
          choice: random.below(1_000),
        })),
        edits: source
          .batch({ hasMonitors: !kinds.includes(CRD_FAULT) })
          .map((edit) => ({ edit, pauseMs: random.below(500) })),
      })),
    );
  }
  return plan;
}

function overlapping(kinds: FaultKind[], random: Random): FaultKind[][] {
  const groups: FaultKind[][] = [];
  for (const kind of kinds) {
    const taken = (group: FaultKind[]): Set<string> => new Set(group.flatMap((other) => TARGETS[other]));
    const room = groups.filter((group) => taken(group).isDisjointFrom(new Set(TARGETS[kind])));
    if (room.length > 0 && random.chance(80)) random.pick(room).push(kind);
    else groups.push([kind]);
  }
  return groups;
}
