import { z } from "zod";
import type { Alert } from "./alert.ts";
import { timestamp } from "./fields.ts";
import type { KubeObject } from "./object.ts";

export const CHECK_REQUESTED_AT = "charon.dev/check-requested-at";

const condition = z.object({
  type: z.string().describe("The aspect of the object that this condition reports on, such as Ready."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds: True, False or Unknown."),
  reason: z.string().describe("The cause of the current status as one CamelCase word, for programs to match on."),
  message: z.string().describe("An explanation of the current status, for people to read."),
  observedGeneration: z
    .int()
    .optional()
    .describe("The metadata.generation of the object for which this condition was computed."),
  lastTransitionTime: timestamp.optional().describe("The time at which the status of this condition last changed."),
});

export type Condition = z.output<typeof condition>;

export const commonStatus = z.object({
  observedGeneration: z
    .int()
    .optional()
    .describe("The metadata.generation that this status describes. It is -1 until the operator has seen the object."),
  conditions: z
    .array(condition)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe(
      "The conditions of the object. Ready is always present. While it is False, Reconciling is " +
        "True if the operator is waiting for something, and Stalled is True if a person must act.",
    ),
  lastHandledRequest: z
    .string()
    .optional()
    .describe(
      `The value of the annotation ${CHECK_REQUESTED_AT} that the operator last acted on. ` +
        "Changing that annotation asks for a check or a retry now.",
    ),
});

export type CommonStatus = z.output<typeof commonStatus> & { pendingAlerts?: Alert[] };

export interface Finding {
  reason: string;
  message: string;
}

/** Why an object is not in its desired state. `stalled` means that it will stay so until a person changes something. */
export interface Fault extends Finding {
  stalled: boolean;
}

export function awaiting(reason: string, message: string): Fault {
  return { reason, message, stalled: false };
}

export function stalled(reason: string, message: string): Fault {
  return { reason, message, stalled: true };
}

export function isFault(value: unknown): value is Fault {
  return typeof value === "object" && value !== null && "stalled" in value;
}

const MESSAGE_LIMIT = 1_000;

export function conditionOf(type: string, holds: boolean | undefined, { reason, message }: Finding): Condition {
  const status = holds === undefined ? "Unknown" : holds ? "True" : "False";
  const short = message.length > MESSAGE_LIMIT ? `${message.slice(0, MESSAGE_LIMIT)}…` : message;
  return { type, status, reason, message: short.toWellFormed() };
}

/**
 * A condition that is True, with `fine` as its reason, if there are no faults. Otherwise it is False, with the reason
 * of the first stalled fault (or the first fault) and the messages of all.
 */
export function judge(type: string, faults: readonly Fault[], fine: Finding): Condition {
  const ordered = faults.toSorted((a, b) => Number(b.stalled) - Number(a.stalled));
  if (!ordered[0]) return conditionOf(type, true, fine);
  const message = [...new Set(ordered.map((fault) => fault.message))].join("; ");
  return conditionOf(type, false, { reason: ordered[0].reason, message });
}

/** The Ready condition and, if there are faults, either Reconciling or Stalled. */
export function readiness(faults: readonly Fault[], fine: Finding): Condition[] {
  const ready = judge("Ready", faults, fine);
  if (faults.length === 0) return [ready];
  return [ready, conditionOf(faults.some((fault) => fault.stalled) ? "Stalled" : "Reconciling", true, ready)];
}

export function findCondition(status: CommonStatus | undefined, type: string): Condition | undefined {
  return status?.conditions?.find((candidate) => candidate.type === type);
}

export function requestOf(object: KubeObject): string | undefined {
  return object.metadata.annotations?.[CHECK_REQUESTED_AT];
}
