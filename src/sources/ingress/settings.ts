import type { AccessListInput } from "../../api/access-list.ts";
import { parsePrefix } from "../../api/address.ts";
import { objectName } from "../../api/fields.ts";
import type { Metadata } from "../../api/object.ts";
import type { SecurityPolicyInput } from "../../api/security-policy.ts";
import type { Redirect, Upstream } from "../../api/upstream.ts";
import { Annotations, type Remark } from "./annotations.ts";

/** What one Ingress's annotations ask for. */
export interface Settings {
  canary: boolean;
  sslRedirect: boolean;
  forceSslRedirect: boolean;
  /** 0 for no limit. */
  maxBodyBytes?: number;
  upstream: Partial<Pick<Upstream, "protocol" | "hostHeader" | "timeout">> & { tls?: Partial<Upstream["tls"]> };
  redirect?: Redirect;
  appRoot?: string;
  useRegex: boolean;
  rewriteTarget?: string;
  accessList?: AccessListInput;
  policy?: SecurityPolicyInput;
  remarks: Remark[];
}

export function settingsOf({ annotations, namespace }: Metadata): Settings {
  const from = new Annotations(annotations);
  const settings = {
    canary: from.flag("canary") ?? false,
    sslRedirect: from.flag("ssl-redirect") ?? true,
    forceSslRedirect: from.flag("force-ssl-redirect") ?? false,
    maxBodyBytes: from.read("proxy-body-size", "a size such as 8m", bytesOf),
    upstream: upstreamOf(from),
    redirect: [redirectOf(from, "temporal", 302), redirectOf(from, "permanent", 301)].find(Boolean),
    appRoot: from.matching("app-root", "a path such as /app", /^\/[^\s$/][^\s$]*$|^\/$/),
    useRegex: from.flag("use-regex") ?? false,
    rewriteTarget: from.matching("rewrite-target", "a path such as /$2", /^[/$]\S*$/),
    accessList: accessListOf(from, namespace),
    policy: policyOf(from),
  };
  return { ...settings, remarks: from.remarks() };
}

function bytesOf(size: string): number | undefined {
  const [, digits, unit = ""] = /^(\d{1,12})([kmg]?)$/.exec(size.toLowerCase()) ?? [];
  const bytes = Number(digits) * 1024 ** ["", "k", "m", "g"].indexOf(unit);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}

function upstreamOf(from: Annotations): Settings["upstream"] {
  const protocol = from.matching("backend-protocol", "HTTP, HTTPS, GRPC or GRPCS", /^(http|grpc)s?$/i)?.toUpperCase();
  const seconds = from.matching("proxy-read-timeout", "a number of seconds", /^[1-9]\d{0,5}s?$/);
  return {
    ...(protocol === "HTTP" && { protocol: "Http" }),
    ...(protocol === "GRPC" && { protocol: "H2c" }),
    // ingress-nginx verifies a backend only with proxy-ssl-verify, which closes the host.
    ...(protocol?.endsWith("S") && { protocol: "Https", tls: { insecureSkipVerify: true } }),
    hostHeader: from.matching("upstream-vhost", "a host name, without variables", /^[-\w.:[\]]{1,261}$/),
    timeout: seconds && `${Number.parseInt(seconds, 10)}s`,
  };
}

function redirectOf(from: Annotations, kind: string, usual: 301 | 302): Redirect | undefined {
  const status = from.read(`${kind}-redirect-code`, "301, 302, 303, 307 or 308", (value) =>
    ([301, 302, 303, 307, 308] as const).find((code) => String(code) === value),
  );
  const target = from.matching(
    `${kind}-redirect`,
    "a URL with no variable but a final $request_uri",
    /^https?:\/\/[^\s$]+(\$request_uri)?$/,
  );
  if (!target) return undefined;
  const to = target.replace(/\$request_uri$/, "");
  return { to, status: status ?? usual, preservePath: to !== target };
}

function rangesOf(from: Annotations, name: string): string[] | undefined {
  return from.read(name, "IP addresses or CIDR ranges, with commas between them", (value) => {
    const ranges = value.split(",").flatMap((range) => range.trim() || []);
    return ranges.length > 0 && ranges.every((range) => parsePrefix(range)) ? ranges : undefined;
  });
}

function accessListOf(from: Annotations, namespace: string | undefined): AccessListInput | undefined {
  const [current, former] = [rangesOf(from, "allowlist-source-range"), rangesOf(from, "whitelist-source-range")];
  if (current && former && current.toSorted().join() !== former.toSorted().join()) {
    from.refuse("whitelist-source-range", "differs from allowlist-source-range; keep one");
  }
  const [allow, deny] = [current ?? former, rangesOf(from, "denylist-source-range")];
  const secret = passwordSecretOf(from, namespace);
  from.matching("satisfy", "all", /^all$/);
  if (!allow && !deny && !secret) return undefined;
  return {
    ...(deny && { deny: { addresses: deny } }),
    ...(allow && { allow: { addresses: allow } }),
    ...(secret && { basicAuth: { secret } }),
  };
}

function passwordSecretOf(from: Annotations, namespace: string | undefined): string | undefined {
  const type = from.matching("auth-type", "basic", /^basic$/);
  from.matching("auth-secret-type", "auth-file", /^auth-file$/);
  const secret = from.read("auth-secret", "a Secret in the Ingress's namespace", (value) => {
    const name = value.startsWith(`${namespace}/`) ? value.slice(value.indexOf("/") + 1) : value;
    return objectName.safeParse(name).data;
  });
  if (type && !secret) from.refuse("auth-type", "needs a usable auth-secret");
  if (secret && !type) from.refuse("auth-secret", "needs auth-type: basic");
  return secret;
}

function policyOf(from: Annotations): SecurityPolicyInput | undefined {
  const [perSecond, perMinute] = [from.count("limit-rps") || Infinity, from.count("limit-rpm") || Infinity];
  const multiplier = from.count("limit-burst-multiplier") || 5;
  const exempt = [rangesOf(from, "limit-allowlist"), rangesOf(from, "limit-whitelist")].find(Boolean);
  if (perSecond === Infinity && perMinute === Infinity) return undefined;
  // One bucket stands for both limits: the slower rate with the smaller burst.
  const rate = perMinute < perSecond * 60 ? { requests: perMinute, per: "1m" } : { requests: perSecond };
  return { rateLimit: { ...rate, burst: Math.min(perSecond, perMinute) * multiplier, exempt } };
}
