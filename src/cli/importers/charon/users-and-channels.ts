import { CHARON_USERS } from "../../../api/charon-user.ts";
import { NOTIFICATION_CHANNELS } from "../../../api/notification-channel.ts";
import { isUsableHash } from "../../../platform/pki/password-hash.ts";
import type { Conversion } from "../conversion.ts";
import { flagOf, textOf } from "../row.ts";
import type { Row, Tables } from "../sqlite.ts";

const OPERATOR_NAMESPACE = "charon-system";
const ROLES = new Map([
  ["admin", "Admin"],
  ["user", "User"],
]);
/** The channel types that need only a URL. */
const CHANNELS = new Map([
  ["webhook", "Webhook"],
  ["generic", "Webhook"],
  ["slack", "Slack"],
  ["discord", "Discord"],
  ["ntfy", "Ntfy"],
]);

/** `hosts` has each imported host's name by its id. */
export function importUsers(tables: Tables, hosts: ReadonlyMap<string, string>, conversion: Conversion): void {
  const exceptions = Map.groupBy(tables("user_permitted_hosts"), (row) => textOf(row.user_id));
  const emails = new Set<string>();
  for (const row of tables("users")) {
    const email = textOf(row.email).toLowerCase();
    const label = `user ${textOf(row.id)} (${email})`;
    if (emails.has(email)) {
      conversion.note(label, "left out, as an earlier user has this email");
      continue;
    }
    emails.add(email);
    const passwordHash = textOf(row.password_hash);
    const hasPassword = isUsableHash(passwordHash);
    conversion.note(
      label,
      hasPassword
        ? `its password's Secret is for ${OPERATOR_NAMESPACE}, which must be the operator's namespace`
        : "it has no usable password; invite it",
    );
    const listed = (exceptions.get(textOf(row.id)) ?? []).map(({ proxy_host_id: id }) => hosts.get(textOf(id)));
    const except = listed.flatMap((name) => (name ? `${conversion.namespace ?? "default"}/${name}` : []));
    if (except.length < listed.length)
      conversion.note(label, "some of its listed hosts were not imported; list them again if you add them");
    const isAllowed = textOf(row.permission_mode).toLowerCase() === "allow_all";
    // An exception names its host's namespace. If the hosts were applied in another namespace, it would deny nothing.
    const isUnsafe = isAllowed && except.length > 0 && !conversion.namespace;
    if (isUnsafe)
      conversion.note(label, "disabled, as the hosts that it is denied need a namespace; import with --namespace");
    const spec = {
      email,
      displayName: textOf(row.name),
      role: ROLES.get(textOf(row.role).toLowerCase()) ?? "Passthrough",
      access: { default: isAllowed ? "Allow" : "Deny", except },
      passwordSecret: hasPassword
        ? conversion.addSecret(`${email}-password`, { passwordHash }, { namespace: OPERATOR_NAMESPACE })
        : "",
      enabled: flagOf(row.enabled, true) && !isUnsafe,
    };
    conversion.add(CHARON_USERS, { label, name: email, spec });
  }
}

export function importChannel(row: Row, conversion: Conversion): void {
  const [name, url, given] = [textOf(row.name), textOf(row.url), textOf(row.type).toLowerCase()];
  const label = `notification provider ${name}`;
  const type = CHANNELS.get(given);
  if (!flagOf(row.enabled, true)) conversion.note(label, "left out, as it is disabled");
  else if (!type || !/^https?:\/\//.test(url))
    conversion.note(label, `left out, as a ${given} channel needs more than the database has`);
  else {
    if (type === "Webhook" || textOf(row.template))
      conversion.note(label, "messages have Charon's own form, not its template's");
    const secret = conversion.addSecret(`${name}-channel`, { url });
    conversion.add(NOTIFICATION_CHANNELS, { label, name, spec: { type, secret, monitorSelector: {} } });
  }
}
