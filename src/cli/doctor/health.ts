import type { Kind, Resource } from "../../api/kind.ts";
import { findCondition } from "../../api/status.ts";
import { UPTIME_MONITORS, type UptimeMonitor } from "../../api/uptime-monitor.ts";

/** Worst first. */
export const STATES = ["Down", "Stalled", "Unobserved", "NotReady", "Pending", "Maintenance", "Paused", "Up", "Ready"];

export interface Health {
  kind: string;
  namespace?: string;
  name: string;
  state: string;
  healthy: boolean;
  message: string;
}

export function healthOf(kind: Kind, resource: Resource): Health {
  const [state, message] = stateOf(kind, resource);
  const { namespace, name } = resource.metadata;
  const healthy = STATES.indexOf(state) > STATES.indexOf("NotReady");
  return { kind: kind.kind, namespace, name, state, healthy, message };
}

function stateOf(kind: Kind, resource: Resource): [string, string] {
  const { metadata, status } = resource;
  if (status?.observedGeneration !== metadata.generation)
    return ["Unobserved", `The operator has not seen generation ${metadata.generation}`];
  const ready = findCondition(status, "Ready");
  const message = ready?.message ?? "";
  if (ready?.status !== "True") return [findCondition(status, "Stalled") ? "Stalled" : "NotReady", message];
  if (kind.kind !== UPTIME_MONITORS.kind) return ["Ready", message];
  const monitor = (resource as UptimeMonitor).status;
  return [monitor?.state ?? "Pending", monitor?.diagnosis?.summary ?? monitor?.url ?? message];
}
