import { unescape as percentDecoded } from "node:querystring";

/** What the environment says about an outbound proxy. It is plain data, since it is sent to the check thread. */
export interface ProxySettings {
  /** The proxy's URL, with its credentials, for targets without TLS and for those with it. */
  http: string | undefined;
  https: string | undefined;
  noProxy: string;
  clusterDomain: string;
}

/** Reads HTTP_PROXY, HTTPS_PROXY and NO_PROXY. Returns undefined if no proxy is set, and throws if one is malformed. */
export function proxySettingsOf(env: NodeJS.ProcessEnv, clusterDomain: string): ProxySettings | undefined {
  const [http, https] = ["HTTP_PROXY", "HTTPS_PROXY"].map((name) => {
    const variable = proxyVariable(env, name);
    return variable && parseProxyUrl(variable.name, variable.value).href;
  });
  if (!http && !https) return undefined;
  return { http, https, noProxy: proxyVariable(env, "NO_PROXY")?.value ?? "", clusterDomain };
}

/** As in Go, the name in upper case wins over that in lower case, unless its value is empty. */
export function proxyVariable(env: NodeJS.ProcessEnv, upperCase: string): { name: string; value: string } | undefined {
  return [upperCase, upperCase.toLowerCase()]
    .map((name) => ({ name, value: env[name]?.trim() ?? "" }))
    .find(({ value }) => value);
}

/** The error names the `source` and quotes nothing of the value, any part of which may be a password. */
export function parseProxyUrl(source: string, value: string, schemes: readonly string[] = ["http", "https"]): URL {
  const url = URL.parse(value.includes("://") ? value : `http://${value}`);
  // A "/", "?" or "#" in a password ends the host early, and the user's name would be dialled.
  if (!url?.hostname || url.port === "0" || (url.pathname + url.search + url.hash).includes("@")) {
    throw new Error(
      `${source} is not a proxy's URL; write http://host:port or http://user:password@host:port, with special characters in the user and password percent-encoded`,
    );
  }
  if (!schemes.includes(url.protocol.slice(0, -1))) {
    const supported = schemes.map((scheme) => `${scheme}://`).join(" or ");
    throw new Error(`${source} names a kind of proxy that is not supported; it must start with ${supported}`);
  }
  // Other readers of the URL fail on a "%" that starts no escape.
  url.username = encodeURIComponent(percentDecoded(url.username));
  url.password = encodeURIComponent(percentDecoded(url.password));
  return url;
}

/** The URL's credentials as Basic authentication sends them, if it has any. */
export function basicToken({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return Buffer.from(percentDecoded(`${username}:${password}`)).toString("base64");
}

/** Every form in which a program might print the proxies' credentials, longest first. */
export function proxySecrets({ http, https }: ProxySettings): string[] {
  const spellings = [http, https].flatMap((href) => {
    if (!href) return [];
    const url = new URL(href);
    const secret = url.password || url.username;
    return [basicToken(url) ?? "", url.password && `${url.username}:${url.password}`, secret, percentDecoded(secret)];
  });
  return spellings.filter(Boolean).toSorted((a, b) => b.length - a.length);
}
