import { hash } from "node:crypto";
import type { Kind } from "../../api/kind.ts";
import { explainIssues } from "../../api/rules.ts";
import type { Remark } from "./annotations.ts";
import type { Ingress, IngressPath } from "./ingress.ts";
import type { Settings } from "./settings.ts";

export interface IngressNote extends Remark {
  ingress: string;
}

/** One Ingress's part in a host. */
export interface Share {
  ingress: Ingress;
  settings: Settings;
  paths: IngressPath[];
}

/** Since `a-b.c` and `a.b-c` give one label, a digest keeps names apart whatever else exists. */
export function nameFor(text: string): string {
  const label = text
    .toLowerCase()
    .replace("*", "wildcard")
    .replace(/[^a-z0-9]+/g, "-");
  return `${label.slice(0, 43).replace(/^-|-$/g, "") || "x"}-${hash("sha256", text).slice(0, 8)}`;
}

export function faultOf(kind: Kind, spec: object): string | undefined {
  const { error } = kind.spec.safeParse(spec);
  return error && `no valid ${kind.kind} can be made: ${explainIssues(error, "spec")}`;
}

export function noteOn({ ingress }: Share, message: string, closes: boolean): IngressNote {
  return { ingress: ingress.metadata.name, message, closes };
}
