import { z } from "zod";
import { type Collection, GROUP } from "../../api/kind.ts";
import { byAge, type KubeObject, keyOf } from "../../api/object.ts";
import { parseJson } from "../../runtime/json.ts";

/**
 * The releases of Charon in a cluster, and which of them serves a namespace. Each is known by its operator's ClusterRole,
 * since a tenant can forge anything that lives in a namespace.
 */
export interface Release extends KubeObject {
  /** The namespace that the release is installed in. */
  namespace: string;
  /** An empty list means all namespaces. */
  watchNamespaces: string[];
  portal: boolean;
  /** False for a version that knows nothing of other releases, and so gives up nothing. */
  yields: boolean;
}

export interface ClusterRole extends KubeObject {
  rules?: { resources?: string[] }[] | null;
}

export const CLUSTER_ROLES: Collection<ClusterRole> = {
  apiVersion: "rbac.authorization.k8s.io/v1",
  kind: "ClusterRole",
  plural: "clusterroles",
  namespaced: false,
};

export const RELEASE_ROLES = { labelSelector: "app.kubernetes.io/name=charon" };

const scope = z.object({ namespace: z.string(), watchNamespaces: z.array(z.string()), portal: z.boolean() });

/** The release that a ClusterRole belongs to, if it is an operator's. */
export function releaseOf({ metadata, rules }: ClusterRole): Release | undefined {
  const grants = (resource: string): boolean => rules?.some(({ resources }) => resources?.includes(resource)) ?? false;
  if (!metadata.name.endsWith("-operator") || !grants("charonusers/status")) return undefined;
  const identity = { metadata: { name: metadata.name, creationTimestamp: metadata.creationTimestamp } };
  const { data } = scope.safeParse(parseJson(metadata.annotations?.[`${GROUP}/release`] ?? ""));
  if (data) return { ...identity, ...data, yields: true };
  // Version 0.1.0 has no annotation. If it watches only some namespaces, its own is the one that can be known.
  const namespace = metadata.annotations?.["meta.helm.sh/release-namespace"] ?? "charon-system";
  const watchNamespaces = grants("proxyhosts") ? [] : [namespace];
  return { ...identity, namespace, watchNamespaces, portal: true, yields: false };
}

export function watches({ watchNamespaces }: Release, namespace: string): boolean {
  return watchNamespaces.length === 0 || watchNamespaces.includes(namespace);
}

/** The key of the Service that a release has for as long as it is installed. */
export function operatorServiceOf({ namespace, metadata }: Release): string {
  return keyOf({ namespace, name: metadata.name });
}

/** The oldest release that watches a namespace serves it, but leaves another release's own namespace to that one. */
export function releaseServing(namespace: string, releases: readonly Release[]): Release | undefined {
  const watching = releases.filter((release) => watches(release, namespace)).sort(byAge);
  return watching.find((release) => release.namespace === namespace || !release.yields) ?? watching[0];
}

/** CharonUsers belong to no namespace, so their status is written by the oldest release that has a portal. */
export function releaseReportingUsers(releases: readonly Release[]): Release | undefined {
  const oldestFirst = releases.toSorted(byAge);
  return oldestFirst.find(({ portal }) => portal) ?? oldestFirst[0];
}

/** Stands for every namespace that no release names. */
const UNNAMED = "*";

/** The namespaces that a release watches and does not serve, with `*` for all that no release names. */
export function cededBy(own: Release, releases: readonly Release[]): string[] {
  const named = new Set(releases.flatMap(({ namespace, watchNamespaces }) => [namespace, ...watchNamespaces]));
  const candidates = [...named, UNNAMED].filter((namespace) => watches(own, namespace));
  return candidates.filter((namespace) => releaseServing(namespace, releases) !== own).sort();
}

export interface Overlap {
  problem: string;
  fix: string;
}

/** A problem and its fix for each other release that watches some of the same namespaces. */
export function describeOverlaps(own: Release, releases: readonly Release[]): Overlap[] {
  return releases.flatMap((other) => {
    const listed = own.watchNamespaces.length > 0 ? own.watchNamespaces : other.watchNamespaces;
    const shared = listed.filter((namespace) => watches(other, namespace));
    if (other === own || (listed.length > 0 && shared.length === 0)) return [];
    const outcomes = (listed.length > 0 ? shared : [UNNAMED]).map((namespace) => {
      const server = releaseServing(namespace, releases);
      return `${namespace === UNNAMED ? "all namespaces" : namespace} (served by ${server && nameOfRelease(server)})`;
    });
    const problem = `The releases ${nameOfRelease(own)} and ${nameOfRelease(other)} both watch ${outcomes.join(", ")}`;
    const fix = `Give each release its own watchNamespaces, or delete ClusterRole ${other.metadata.name} if its release is gone`;
    return [{ problem, fix }];
  });
}

function nameOfRelease({ namespace, metadata }: Release): string {
  return `${namespace}/${metadata.name.replace(/-operator$/, "")}`;
}
