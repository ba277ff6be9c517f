import type { AccessList } from "../../api/access-list.ts";
import { SECRETS, type Secret, secretText } from "../../api/core.ts";
import { referenceKey } from "../../api/object.ts";
import { awaiting, type Fault, stalled } from "../../api/status.ts";
import { type Passwords, parseHtpasswd } from "../../platform/pki/htpasswd.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";

const passwordsIn = memoize((secret: Secret): Passwords | string => {
  const text = secretText(secret, "auth");
  return text === undefined ? 'it needs the key "auth"' : parseHtpasswd(text);
});

/** Undefined if the list asks for no password. */
export function passwordsOf({ metadata, spec }: AccessList, view: View): Passwords | Fault | undefined {
  if (!spec.basicAuth) return undefined;
  const where = `spec.basicAuth.secret: Secret "${spec.basicAuth.secret}"`;
  const secret = view.get(SECRETS, referenceKey(metadata, spec.basicAuth.secret));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  const parsed = passwordsIn(secret);
  return typeof parsed === "string" ? stalled("InvalidHtpasswd", `${where}: ${parsed}`) : parsed;
}
