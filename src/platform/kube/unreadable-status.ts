import type { Resource } from "../../api/kind.ts";
import { type CommonStatus, findCondition, readiness, stalled } from "../../api/status.ts";
import { isoTime } from "../../api/units.ts";
import { INVALID_SPEC } from "./decoder.ts";

interface Input {
  /** The object as the API server has it, with the problem in place of its spec. */
  failed: Resource<string>;
  /** What the store holds in its place. */
  inForce: Resource | undefined;
  /** What its controller has made of `inForce`. */
  status: CommonStatus;
  now: number;
}

const READINESS = new Set(["Ready", "Reconciling", "Stalled"]);

/**
 * The status of an object whose newest generation cannot be read. It is Stalled at that generation. The other
 * conditions keep the generation that they describe, and none says that something holds for the new one.
 */
export function unreadableStatus({ failed, inForce, status, now }: Input): CommonStatus {
  const { generation: observedGeneration } = failed.metadata;
  const effect =
    inForce && !inForce.incomplete ? `Generation ${inForce.metadata.generation} stays in force` : "It is not in force";
  const remedy = "Correct the spec, or run the operator version that matches the CRDs";
  const fault = stalled(INVALID_SPEC, `This version of the operator cannot read ${failed.spec}. ${effect}. ${remedy}`);
  const own = readiness([fault], fault).map((condition) => {
    const earlier = findCondition(failed.status, condition.type);
    const since = earlier?.status === condition.status ? earlier.lastTransitionTime : undefined;
    return { ...condition, observedGeneration, lastTransitionTime: since ?? isoTime(now) };
  });
  const others = (inForce ? (status.conditions ?? []) : []).filter(
    (each) => !READINESS.has(each.type) && (each.status !== "True" || each.observedGeneration !== observedGeneration),
  );
  return { ...status, observedGeneration, conditions: [...own, ...others] };
}
