import { ENTRY_POINT_LABEL } from "../../api/entry-point.ts";
import type { Service } from "./objects.ts";

/** The chart's value that holds the `service` and `http3` of a Service's entry point. */
export function valuesOf({ metadata }: Service): string {
  const name = metadata.labels[ENTRY_POINT_LABEL];
  return name ? `entryPoints.${name}` : "proxy";
}
