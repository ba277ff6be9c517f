import { bareHost } from "../api/address.ts";
import { isLoopback, NoProxy } from "../platform/net/no-proxy.ts";
import { parseProxyUrl, proxyVariable } from "../platform/net/proxy-settings.ts";

interface ClusterEntry {
  name: string;
  server: string;
  proxyUrl?: string;
}

const SCHEMES = ["http", "https", "socks5"];

/** The proxy that kubectl would use: the cluster's `proxy-url`, or else what the environment has for its server. */
export function proxyFor({ name, server, proxyUrl }: ClusterEntry, env: NodeJS.ProcessEnv): string | undefined {
  if (proxyUrl) return parseProxyUrl(`the proxy-url of cluster "${name}"`, proxyUrl, SCHEMES).href;
  const url = URL.parse(server);
  const isPlain = url?.protocol === "http:";
  const variable = proxyVariable(env, isPlain ? "HTTP_PROXY" : "HTTPS_PROXY");
  if (!url || !variable) return undefined;
  const endpoint = { host: bareHost(url), port: Number(url.port || (isPlain ? 80 : 443)) };
  const direct = new NoProxy(proxyVariable(env, "NO_PROXY")?.value ?? "");
  if (isLoopback(endpoint.host) || direct.matches(endpoint)) return undefined;
  // Go takes socks5h for socks5: with either, the proxy resolves the name.
  return parseProxyUrl(variable.name, variable.value.replace(/^socks5h:/, "socks5:"), SCHEMES).href;
}
