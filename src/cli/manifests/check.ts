import { ACCESS_LISTS } from "../../api/access-list.ts";
import { CERTIFICATES } from "../../api/certificate.ts";
import { CHARON_USERS } from "../../api/charon-user.ts";
import { SECRETS, SERVICES } from "../../api/core.ts";
import { DNS_PROVIDERS } from "../../api/dns-provider.ts";
import { DEFAULT_ENTRY_POINT } from "../../api/entry-point.ts";
import type { Kind } from "../../api/kind.ts";
import { NOTIFICATION_CHANNELS } from "../../api/notification-channel.ts";
import { byAge, keyOf, referenceKey } from "../../api/object.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../api/security-policy.ts";
import { parseOperatorConfig } from "../../api/settings/operator.ts";
import { type RoutingSettings, routingSettingsOf } from "../../api/settings/routing.ts";
import { awaiting, type Fault, isFault, stalled } from "../../api/status.ts";
import { UPTIME_MONITORS } from "../../api/uptime-monitor.ts";
import { Plan, type Refresh } from "../../dataplane/plan/plan.ts";
import { templateProblem } from "../../features/notifications/template.ts";
import { checkedUrl, compiled, hostKeyOf } from "../../features/uptime/monitor-target.ts";
import { occurrencesOf } from "../../features/uptime/occurrences.ts";
import { follow } from "../../platform/store/references.ts";
import { type View, viewOf } from "../../platform/store/view.ts";
import { passwordsOf } from "../../sources/rules/passwords.ts";
import { policyFaults } from "../../sources/rules/policy-faults.ts";
import type { Problem } from "../yaml/documents.ts";
import type { Declared, Loaded } from "./load.ts";

/** The chart's defaults, and a portal, so that hosts with sign-in resolve. */
const CONFIG = {
  name: "charon",
  proxy: { selector: "none", httpPort: 80, httpsPort: 443 },
  portal: { domain: "portal.invalid" },
};
const MAY_BE_ELSEWHERE = ["ServiceNotFound", "SecretNotFound", "ConfigMapNotFound", "NotTrusted"];
const PASSES_BY_ITSELF = ["CertificatePending"];

function faultsOf({ kind, resource }: Declared, view: View, plan: Plan, settings: RoutingSettings): Fault[] {
  const key = keyOf(resource.metadata);
  const as = <Spec>(wanted: Kind<Spec>): { metadata: typeof resource.metadata; spec: Spec } | undefined =>
    wanted === kind ? view.get(wanted, key) : undefined;
  const found: unknown[] = [];
  const resolution = as(PROXY_HOSTS) && plan.hosts.get(key)?.resolution;
  if (resolution) found.push(...resolution.invalid, ...resolution.unresolved, ...resolution.coverage.faults);
  const list = as(ACCESS_LISTS);
  if (list) found.push(passwordsOf(list, view));
  const policy = as(SECURITY_POLICIES);
  if (policy) found.push(...policyFaults(policy, view, settings));
  const monitor = as(UPTIME_MONITORS);
  if (monitor) {
    const { url, expect, maintenance } = monitor.spec;
    found.push(
      url && checkedUrl(url),
      compiled(expect.bodyMatches),
      occurrencesOf(maintenance, Date.now()).find(isFault),
    );
    for (const [n, to] of monitor.spec.notify.entries()) {
      found.push(follow(NOTIFICATION_CHANNELS, { field: `spec.notify[${n}]`, from: monitor, to }, view));
    }
    const host = hostKeyOf(monitor);
    if (host && !view.get(PROXY_HOSTS, host)) {
      found.push(awaiting("ProxyHostNotFound", `spec.proxyHost: ProxyHost "${host}" does not exist`));
    }
  }
  const { dnsProvider, customSecret } = as(CERTIFICATES)?.spec ?? {};
  if (dnsProvider)
    found.push(follow(DNS_PROVIDERS, { field: "spec.dnsProvider", from: resource, to: dnsProvider }, view));
  const template = templateProblem(as(NOTIFICATION_CHANNELS)?.spec.template ?? "");
  if (template) found.push(stalled("InvalidTemplate", `spec.template: ${template}`));
  const email = as(CHARON_USERS)?.spec.email.toLowerCase();
  const users = email ? view.all(CHARON_USERS).filter(({ spec }) => spec.email.toLowerCase() === email) : [];
  const [owner] = users.sort(byAge);
  if (owner && owner !== resource) {
    found.push(stalled("DuplicateEmail", `spec.email: CharonUser ${keyOf(owner.metadata)} has it too`));
  }
  // These kinds name Secrets that a person supplies; Charon writes some of the others itself.
  const secrets = ["UptimeMonitor", "NotificationChannel", "DNSProvider"].includes(kind.kind);
  for (const name of (secrets && kind.secrets?.(resource)) || [customSecret]) {
    if (name && !view.get(SECRETS, referenceKey(resource.metadata, name))) {
      found.push(awaiting("SecretNotFound", `spec: Secret "${name}" does not exist`));
    }
  }
  return found.filter(isFault).filter(({ reason }) => !PASSES_BY_ITSELF.includes(reason));
}

/** What the user has said of the install that the manifests are for. */
export interface InstallFlags {
  entryPoint?: string[];
  trustedNamespace?: string[];
}

function settingsFor({ entryPoint = [], trustedNamespace }: InstallFlags): RoutingSettings {
  const entryPoints = entryPoint
    .filter((name) => name !== DEFAULT_ENTRY_POINT)
    .map((name) => ({ ...CONFIG.proxy, name }));
  const config = { ...CONFIG, entryPoints, security: { policyNamespaces: trustedNamespace } };
  return routingSettingsOf(parseOperatorConfig(config, "defaults"), "charon-system");
}

/** Adds what the operator would say of each object, and gives what it would send to the proxies. */
export function check(
  { store, declared, problems }: Loaded,
  flags: InstallFlags = {},
): { problems: Problem[]; entries: Refresh["put"] } {
  const settings = settingsFor(flags);
  const mayBeElsewhere = flags.entryPoint ? MAY_BE_ELSEWHERE : [...MAY_BE_ELSEWHERE, "EntryPointNotFound"];
  store.put(SERVICES, {
    metadata: { name: "charon-operator", namespace: "charon-system" },
    spec: { clusterIP: "192.0.2.1" },
  });
  const plan = new Plan({ store, settings });
  const { put } = plan.refresh();
  const view = viewOf(store, Date.now);
  const found = declared.flatMap((object) =>
    faultsOf(object, view, plan, settings).map(({ reason, message }): Problem => {
      const path = /^spec[\w.[\]]*/.exec(message)?.[0].match(/\w+/g) ?? [];
      return {
        ...object.place(path),
        severity: mayBeElsewhere.includes(reason) ? "warning" : "fault",
        message: `${message.replace("does not exist", "is not among the files")} (${reason})`,
      };
    }),
  );
  const all = [...problems, ...found].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
  return { problems: all, entries: put };
}
