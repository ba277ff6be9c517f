import { validateHeaderName, validateHeaderValue } from "node:http";
import { SECRETS, type Secret, secretText, secretValues } from "../../api/core.ts";
import { referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { awaiting, type Fault, findCondition, isFault, stalled } from "../../api/status.ts";
import type { UptimeMonitor } from "../../api/uptime-monitor.ts";
import { trustedRoots } from "../../platform/pki/pem.ts";
import type { View } from "../../platform/store/view.ts";
import { memoize } from "../../runtime/memoize.ts";
import { isSwitchedOff } from "../../sources/rules/copies.ts";
import type { Target } from "./checks/target.ts";
import { checkedUrl, compiled, hostKeyOf } from "./monitor-target.ts";

export interface TargetContext {
  view: View;
  /** The Secret of the internal CA, which every monitor trusts. */
  caSecret: string;
  releaseNamespace: string;
}

export function resolveTarget(monitor: UptimeMonitor, context: TargetContext): Target | Fault {
  const { spec } = monitor;
  const url = spec.url ? checkedUrl(spec.url) : hostUrl(monitor, context.view);
  if (isFault(url)) return url;
  const pattern = compiled(spec.expect.bodyMatches);
  if (isFault(pattern)) return pattern;
  const secret = secretHeaders(monitor, context.view);
  if (isFault(secret)) return secret;
  const roots = rootsOf(monitor, context);
  if (isFault(roots)) return roots;
  const { timeout, request, expect } = spec;
  return {
    url,
    spec: { timeout, request, expect },
    roots,
    secretHeaders: secret?.headers,
    site: hostKeyOf(monitor),
    inReleaseNamespace: monitor.metadata.namespace === context.releaseNamespace,
  };
}

function hostUrl(monitor: UptimeMonitor, view: View): string | Fault {
  const key = hostKeyOf(monitor) ?? "";
  const subject = `spec.proxyHost: ProxyHost "${monitor.spec.proxyHost}"`;
  if (!view.get(PROXY_HOSTS, key)) return awaiting("ProxyHostNotFound", `${subject} does not exist`);
  const url = view.status(PROXY_HOSTS, key)?.url;
  if (!url) return awaiting("ProxyHostNotServed", `${subject} serves no domain`);
  if (url.includes("*")) return stalled("WildcardOnly", `${subject} has only wildcard domains; use spec.url instead`);
  return url + (monitor.spec.path ?? "");
}

/** All monitors share one copy of the CA's certificate. */
const internalRoots = memoize((secret: Secret): string[] => {
  const certificate = secretText(secret, "ca.crt");
  return certificate ? [certificate] : [];
});

function rootsOf(
  { metadata: { namespace }, spec }: UptimeMonitor,
  { view, caSecret }: TargetContext,
): string[] | Fault {
  if (!spec.request.caSecret) {
    const secret = view.get(SECRETS, caSecret);
    return secret ? internalRoots(secret) : [];
  }
  const roots = trustedRoots("spec.request.caSecret", { namespace, name: spec.request.caSecret }, view);
  return isFault(roots) ? roots : roots.map(String);
}

function secretHeaders(
  { metadata, spec }: UptimeMonitor,
  view: View,
): { headers: Record<string, string> } | Fault | undefined {
  const name = spec.request.headersSecret;
  if (!name) return undefined;
  const where = `spec.request.headersSecret: Secret "${name}"`;
  const secret = view.get(SECRETS, referenceKey(metadata, name));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  const headers = secretValues(secret);
  for (const [header, value] of Object.entries(headers)) {
    try {
      validateHeaderName(header);
      validateHeaderValue(header, value);
    } catch {
      return stalled("InvalidHeader", `${where}: the value of ${header} must be one line of Latin text`);
    }
  }
  return { headers };
}

/** The token that a push monitor's job must present. */
export function pushToken({ metadata, spec }: UptimeMonitor, view: Pick<View, "get">): string | Fault {
  const where = `spec.push.tokenSecret: Secret "${spec.push?.tokenSecret}"`;
  const secret = view.get(SECRETS, referenceKey(metadata, spec.push?.tokenSecret ?? ""));
  if (!secret) return awaiting("SecretNotFound", `${where} does not exist`);
  return secretValues(secret).token || stalled("InvalidToken", `${where} needs the key "token"`);
}

/** A monitor of a disabled host is paused with it. */
export function isPaused(monitor: UptimeMonitor, view: View): boolean {
  const key = hostKeyOf(monitor);
  const host = key === undefined ? undefined : view.get(PROXY_HOSTS, key);
  return !monitor.spec.enabled || (host !== undefined && isSwitchedOff(host));
}

/** When the monitor's host last became Ready. A change of this time triggers a check at once. */
export function hostReadySince(monitor: UptimeMonitor, view: View): string | undefined {
  const key = hostKeyOf(monitor);
  const ready = key ? findCondition(view.status(PROXY_HOSTS, key), "Ready") : undefined;
  return ready?.status === "True" ? ready.lastTransitionTime : undefined;
}
