import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import type { Fault } from "../../api/status.ts";

export interface Bouncer extends KubeObject {
  /** Why CrowdSec's decisions are not arriving, if they are not. */
  fault?: Fault;
}

/**
 * The state of the CrowdSec connection. Its only object, `crowdsec`, is in the leader's store and not in Kubernetes.
 */
export const BOUNCER: Collection<Bouncer> = { apiVersion: "", kind: "Bouncer", plural: "", namespaced: false };
