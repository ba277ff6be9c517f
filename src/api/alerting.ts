import type { Alert } from "./alert.ts";
import type { Kind, Resource } from "./kind.ts";

export type AlertDraft = Pick<Alert, "event" | "reason" | "message" | "group">;

/** Adds an alert to an object's status. Call it right after setting that status, so that both are written as one. */
export type Raise = (kind: Kind, resource: Resource, news: AlertDraft) => void;

/** Sends an alert about the install as a whole, rather than about one object, to the channels of some namespaces. */
export type Announce = (news: AlertDraft, namespaces: readonly string[] | "all") => void;
