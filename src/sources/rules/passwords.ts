import type { AccessList } from "../../api/access-list.ts";
import { SECRETS, secretText } from "../../api/core.ts";
import { referenceKey } from "../../api/object.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { type Passwords, parseHtpasswd } from "../../platform/pki/htpasswd.ts";
import type { View } from "../../platform/store/view.ts";

/** Undefined if the list asks for no password. */
export function passwordsOf({ metadata, spec }: AccessList, view: View): Passwords | Fault | undefined {
  if (!spec.basicAuth) return undefined;
  const where = `spec.basicAuth.secret: Secret "${spec.basicAuth.secret}"`;
  const secret = view.get(SECRETS, referenceKey(metadata, spec.basicAuth.secret));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  const text = secretText(secret, "auth");
  const parsed = text === undefined ? 'it needs the key "auth"' : parseHtpasswd(text);
  return typeof parsed === "string" ? stalled("InvalidHtpasswd", `${where}: ${parsed}`) : parsed;
}
