import { Sensitive } from "./sensitive.ts";

export interface Passwords {
  users: Record<string, Sensitive>;
}

/** bcrypt up to cost 14, since the proxy pays it; Apache's MD5; SHA-1. */
const HASH =
  /^(\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}|\$apr1\$[^$]{0,8}\$[./A-Za-z0-9]{22}|\{SHA\}[+/A-Za-z0-9]{27}=)$/;

const MOST_USERS = 5_000;

/** The users of an htpasswd file, or what is wrong with it. The answer never quotes the file. */
export function parseHtpasswd(text: string): Passwords | string {
  const users = new Map<string, Sensitive>();
  for (const [index, line] of text
    .split(/\r\n|\r|\n/)
    .map((raw) => raw.trim())
    .entries()) {
    if (!line || line.startsWith("#")) continue;
    const [user = "", hash = ""] = line.split(":").map((part) => part.trim());
    if (!user || !HASH.test(hash)) {
      return `line ${index + 1} is not user:hash with bcrypt (cost 14 at most), apr1 or SHA; make it with \`htpasswd -B\``;
    }
    // As in Apache, a user's first line counts.
    if (!users.has(user)) users.set(user, new Sensitive(hash));
    if (users.size > MOST_USERS) return `it has more than ${MOST_USERS} users`;
  }
  return users.size > 0 ? { users: Object.fromEntries(users) } : "it has no user";
}
