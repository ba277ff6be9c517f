import type { HeaderEdits } from "../api/fields.ts";
import type { CorsSettings } from "./cors.ts";
import type { Forward } from "./forward.ts";
import type { Gate, GateSource } from "./gates.ts";
import type { Match } from "./match.ts";

/** What happens to the requests that one match takes. */
export interface Rule {
  match: Match;
  gates: Gate[];
  filters: Filter[];
  action: Action;
  /** A fallback gives way to any other rule with its match. */
  isFallback?: boolean;
}

export type ResponseFilter = ResponseHeaders | CorsHeaders;
export type Filter = ResponseFilter | ReplacePrefix | ReplacePath;

/** A policy's headers. They are also put on the gates' refusals. */
export interface ResponseHeaders {
  type: "ResponseHeaders";
  source: GateSource;
  edits: HeaderEdits;
}

export interface CorsHeaders {
  type: "Cors";
  source: GateSource;
  settings: CorsSettings;
}

/** Removes the prefix that the rule matched. */
export interface ReplacePrefix {
  type: "ReplacePrefix";
  /** What takes the prefix's place, percent-encoded. */
  replacement?: string;
}

/** Replaces the whole path. */
export interface ReplacePath {
  type: "ReplacePath";
  /** Percent-encoded text, and the numbers of the groups of the rule's expression. */
  parts: (string | number)[];
}

export type Action = Forward | Redirect | Respond | Unavailable;

export interface Redirect {
  type: "Redirect";
  to: string;
  status: number;
  preservePath: boolean;
}

export interface Respond {
  type: "Respond";
  status: number;
  body: string;
  contentType: string;
}

/** Answers 503, as a rule does while something that it needs is missing. */
interface Unavailable {
  type: "Unavailable";
}

export function unavailableAt(match: Match): Rule {
  return { match, gates: [], filters: [], action: { type: "Unavailable" } };
}
