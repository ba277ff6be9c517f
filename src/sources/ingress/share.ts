import { hash } from "node:crypto";
import type { Kind } from "../../api/kind.ts";
import type { Location } from "../../api/location.ts";
import { type KubeObject, keyOf } from "../../api/object.ts";
import { explainIssues } from "../../api/rules.ts";
import type { Match } from "../../model/match.ts";
import type { Remark } from "./annotations.ts";
import type { Ingress } from "./ingress.ts";
import type { LocationInput } from "./paths.ts";
import type { Settings } from "./settings.ts";
import type { TlsEntry } from "./tls.ts";

export interface IngressNote extends Remark {
  /** The name of the Ingress that the note is about. */
  ingress: string;
}

/** One path of an Ingress. */
export interface IngressLocation {
  /** The name of its Ingress. */
  ingress: string;
  /** The path as a ProxyHost's location, as it is written, and with the schema's defaults. */
  input: LocationInput;
  location: Location;
  match: Match;
  /** Whether it stands for the Ingress's `defaultBackend`. */
  isFallback: boolean;
}

/** One Ingress's part in the host for one domain. */
export interface Share {
  ingress: Ingress;
  settings: Settings;
  domain: string;
  tls?: TlsEntry;
  locations: IngressLocation[];
  /** What could not be carried over from its paths on this domain. */
  notes: IngressNote[];
  /** The first few notes on its annotations that close each of its hosts. */
  closingAnnotations: IngressNote[];
}

/** The name of the objects that are made for a domain or an Ingress. A digest keeps `a-b.c` and `a.b-c` apart. */
export function nameFor(text: string): string {
  const label = text
    .toLowerCase()
    .replace("*", "wildcard")
    .replace(/[^a-z0-9]+/g, "-");
  return `${label.slice(0, 43).replace(/^-|-$/g, "") || "x"}-${hash("sha256", text).slice(0, 8)}`;
}

export function keyFor({ metadata: { namespace } }: KubeObject, text: string): string {
  return keyOf({ namespace, name: nameFor(text) });
}

/** The spec with its defaults, or a sentence that says why the kind does not accept it. */
export function parseAs<Spec extends object>(kind: Kind<Spec>, spec: object): Spec | string {
  const { data, error } = kind.spec.safeParse(spec);
  return error ? `no valid ${kind.kind} can be made: ${explainIssues(error, "spec")}` : data;
}

export function noteOn({ ingress }: Pick<Share, "ingress">, message: string, closes: boolean): IngressNote {
  return { ingress: ingress.metadata.name, message, closes };
}

/** The notes of a share that close its host. */
export function closingNotes({ closingAnnotations, notes }: Share): IngressNote[] {
  return [...closingAnnotations, ...notes.filter(({ closes }) => closes)];
}
