import type { Collection } from "./kind.ts";
import type { KubeObject } from "./object.ts";

export interface ConfigMap extends KubeObject {
  data?: Record<string, string>;
  /** The values are in base64. kubectl puts a file here if it is not valid UTF-8. */
  binaryData?: Record<string, string>;
}

export const CONFIG_MAPS: Collection<ConfigMap> = {
  apiVersion: "v1",
  kind: "ConfigMap",
  plural: "configmaps",
  namespaced: true,
};

export function configMapKeys({ data, binaryData }: ConfigMap): string[] {
  return Object.keys({ ...data, ...binaryData });
}

/** The file under one of those keys, whichever of the two fields holds it. */
export function configMapFile({ data = {}, binaryData = {} }: ConfigMap, key: string): Buffer {
  return Object.hasOwn(data, key) ? Buffer.from(data[key] ?? "") : Buffer.from(binaryData[key] ?? "", "base64");
}
