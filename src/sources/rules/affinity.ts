import { hash } from "node:crypto";
import { NAMESPACES } from "../../api/core.ts";
import type { View } from "../../platform/store/view.ts";

/**
 * Gives the ids from which the proxy derives affinity cookies. Every replica comes to the same id for a name. A client
 * cannot, since it does not know the namespace's UID, so a cookie reveals no name and cannot be made up for one.
 */
export function affinityIds(namespace: string | undefined, view: View): (name: string) => string {
  const uid = view.get(NAMESPACES, namespace ?? "")?.metadata.uid ?? "";
  return (name) => hash("sha256", `${uid} ${name}`, "buffer").toString("base64url", 0, 9);
}
