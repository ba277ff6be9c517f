import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { type OperatorConfig, parseOperatorConfig } from "../../api/settings/operator.ts";
import { parseJson } from "../../runtime/json.ts";
import { hasStatus, type KubeClient } from "./client.ts";

export interface FoundInstall {
  namespace: string;
  /** What the names of its objects start with. */
  name: string;
  config: OperatorConfig;
}

interface ConfigMap extends KubeObject {
  data?: Record<string, string>;
}

const CONFIG_MAPS: ResourceType = { apiVersion: "v1", kind: "ConfigMap", plural: "configmaps", namespaced: true };
const labelSelector = "app.kubernetes.io/name=charon";

/**
 * Finds the operator's ConfigMap. `wanted` is `namespace` or `namespace/name`. It never guesses among several, since
 * any tenant can make a ConfigMap with these labels. Without the right to list everywhere, it looks in `fallback`.
 */
export async function findInstall(
  client: KubeClient,
  wanted: string | undefined,
  fallback: string,
): Promise<FoundInstall> {
  const [namespace, name] = wanted?.split("/") ?? [];
  let searched = wanted ?? "this cluster";
  const listed = await client.list<ConfigMap>(CONFIG_MAPS, { namespace, labelSelector }).catch((error: unknown) => {
    if (wanted || !hasStatus(error, 403)) throw error;
    searched = `the namespace ${fallback}, and you may not look in all`;
    return client.list<ConfigMap>(CONFIG_MAPS, { namespace: fallback, labelSelector });
  });
  const idOf = ({ metadata }: ConfigMap): string => keyOf(metadata).replace(/-operator$/, "");
  const found = listed.filter(
    (map) => map.metadata.name.endsWith("-operator") && map.data?.["config.json"] && (!name || idOf(map) === wanted),
  );
  const [only, another] = found;
  if (!only) throw new Error(`found no Charon in ${searched}; check --context, or give --install NAMESPACE`);
  if (another) throw new Error(`found several installs; choose with --install: ${found.map(idOf).join(", ")}`);
  const config = parseOperatorConfig(parseJson(only.data?.["config.json"] ?? ""), `ConfigMap ${keyOf(only.metadata)}`);
  return { namespace: only.metadata.namespace ?? "", name: config.name, config };
}
