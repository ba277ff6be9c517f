import type { ResourceType } from "../../api/object.ts";
import { hasStatus, type KubeClient } from "../../platform/kube/client.ts";
import type { FoundInstall } from "../../platform/kube/find-install.ts";
import type { Finding } from "./finding.ts";

/** What every check is given. */
export interface Examination {
  client: KubeClient;
  install: FoundInstall;
  /** The time in milliseconds at which the examination began. */
  now: number;
  /** For a read that a check can do without. If the user may not make it, this warns and gives undefined. */
  ifPermitted: <T>(read: Promise<T>) => Promise<T | undefined>;
}

/** A check that is refused a read outside `ifPermitted` is reported as an error, and the other checks go on. */
export type Check = (examination: Examination) => Promise<Finding[]>;

/** The objects of a kind in all namespaces, or undefined if the cluster does not serve that kind. */
export function listIfServed<T>(client: KubeClient, type: ResourceType): Promise<T[] | undefined> {
  return client.list<T>(type).catch((error: unknown) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
}
