import type { AuditRecord } from "../auth/audit-log.ts";
import type { Listing } from "./listing.ts";

export const AUDIT_LISTING: Listing<AuditRecord, "at" | "action" | "actor"> = {
  text: ({ action, actor, detail }) => `${action} ${actor} ${detail}`,
  sorts: { at: ({ at }) => at, action: ({ action }) => action, actor: ({ actor }) => actor },
};
