import { dirname } from "node:path";
import type { ProxySettings } from "../../../../platform/net/proxy-settings.ts";
import { Misconfigured } from "../../../../platform/net/remote.ts";
import type { ProviderContext, TxtRecord } from "../provider.ts";

const SYSTEM_PATH = ["/usr/local/bin", "/usr/bin", "/bin"];

/** Every name that a tenant chooses has a prefix, so none can be PATH, LD_PRELOAD or the like. */
export function scriptEnvironment(context: ProviderContext, record?: TxtRecord): Record<string, string> {
  const { credentials, options, proxySettings } = context;
  const node = dirname(process.execPath);
  const variables: Record<string, string> = {
    PATH: (SYSTEM_PATH.includes(node) ? SYSTEM_PATH : [node, ...SYSTEM_PATH]).join(":"),
    CHARON_CONFIG: options.config ?? "",
    ...(record && { CHARON_ZONE: record.zone, CHARON_NAME: record.name, CHARON_VALUE: record.value }),
  };
  if (proxySettings) Object.assign(variables, proxyVariables(proxySettings));
  for (const [key, value] of Object.entries(credentials)) {
    variables[`CHARON_CREDENTIAL_${key.replace(/\W/g, "_")}`] = value;
  }
  for (const [name, value] of Object.entries(variables)) {
    // Node's own error would quote the value.
    if (value.includes("\0")) throw new Misconfigured(`${name} cannot hold a zero byte; encode it as text`);
  }
  return variables;
}

/** Each is set in both letter cases, since programs differ in which they read. */
function proxyVariables({ http, https, noProxy, clusterDomain }: ProxySettings): Record<string, string> {
  const entries = noProxy.split(",").flatMap((entry) => entry.trim() || []);
  const always = ["localhost", "127.0.0.1", "[::1]", ".svc", `.${clusterDomain}`];
  // Node's fetch understands "*" only as the whole list.
  const direct = entries.includes("*") ? "*" : [...entries, ...always].join(",");
  const variables: Record<string, string> = { NODE_USE_ENV_PROXY: "1" };
  for (const [name, value] of Object.entries({ HTTP_PROXY: http, HTTPS_PROXY: https, NO_PROXY: direct })) {
    if (value) Object.assign(variables, { [name]: value, [name.toLowerCase()]: value });
  }
  return variables;
}
