import { type CharonUser, mayEnter } from "../../../api/charon-user.ts";
import { keyOf, type ObjectName } from "../../../api/object.ts";

/** Whether a user may see what belongs to a host. What belongs to no host is for admins alone. */
export function maySee(user: CharonUser, hostKey: string | undefined): boolean {
  return user.spec.role === "Admin" || (hostKey !== undefined && mayEnter(user, hostKey));
}

export interface Identity {
  /** `namespace/name`. */
  key: string;
  namespace: string;
  name: string;
}

export function identityOf(object: ObjectName): Identity {
  return { key: keyOf(object), namespace: object.namespace ?? "", name: object.name };
}
