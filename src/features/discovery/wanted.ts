import type { Kind } from "../../api/kind.ts";
import type { KubeObject, ResourceType } from "../../api/object.ts";
import type { Finding } from "../../api/status.ts";

/** An Ingress or a Service. */
export interface Source {
  type: ResourceType;
  object: KubeObject;
}

export interface Wanted {
  kind: Kind;
  name: string;
  spec: object;
  sources: Source[];
}

/** What a source's owner is told in an Event. */
export interface Notice extends Finding {
  source: Source;
}

/** What the sources of one namespace ask for. */
export interface Discovered {
  wanted: Wanted[];
  notices: Notice[];
}
