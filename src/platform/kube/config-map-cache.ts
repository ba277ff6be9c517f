import { CONFIG_MAPS, type ConfigMap } from "../../api/config-map.ts";
import type { DataKind } from "./data-cache.ts";
import { slimMetadata } from "./slim.ts";

export function slimConfigMap({ metadata, data, binaryData }: ConfigMap): ConfigMap {
  return { metadata: slimMetadata(metadata), data, binaryData };
}

/** ConfigMaps hold only what pages show, so every host is served while they cannot be read. */
export const CONFIG_MAP_DATA: DataKind<ConfigMap> = { collection: CONFIG_MAPS, slim: slimConfigMap, isOptional: true };
