import { ACCESS_LISTS } from "../../../api/access-list.ts";
import type { ProxyHostInput } from "../../../api/proxy-host.ts";
import { UPTIME_MONITORS } from "../../../api/uptime-monitor.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer } from "../importer.ts";
import { addUploaded, exploitPolicy } from "../protections.ts";
import { asRow, commaList, flagOf, forwardUrl, jsonList, textOf, tlsOf } from "../row.ts";
import { type Row, readDatabase, type Tables } from "../sqlite.ts";
import { importChannel, importUsers } from "./users-and-channels.ts";

/** Returns the AccessList's name, "" for a list that is disabled, or undefined for one that cannot be carried over. */
function importList(row: Row, conversion: Conversion): string | undefined {
  const name = textOf(row.name);
  const label = `access list ${textOf(row.id)} (${name})`;
  if (!flagOf(row.enabled, true)) {
    conversion.note(label, "left out, as it is disabled");
    return "";
  }
  const addresses = jsonList(row.ip_rules)?.map((rule) => textOf(asRow(rule).cidr));
  const countries = commaList(row.country_codes);
  const specs = new Map<string, object | undefined>([
    ["whitelist", addresses && { allow: { addresses } }],
    ["blacklist", addresses && { deny: { addresses } }],
    ["geo_whitelist", { allow: { countries } }],
    ["geo_blacklist", { deny: { countries } }],
  ]);
  const spec = flagOf(row.local_network_only)
    ? { allow: { localNetworks: true } }
    : specs.get(textOf(row.type).toLowerCase());
  if (!spec) conversion.note(label, "left out, as its type or rules cannot be read");
  return spec && conversion.add(ACCESS_LISTS, { label, name, spec });
}

/** Imports the proxy hosts, and returns each ProxyHost's name by its database ID. */
function importHosts(tables: Tables, conversion: Conversion): Map<string, string> {
  const lists = new Map(tables("access_lists").map((row) => [textOf(row.id), importList(row, conversion)]));
  const locations = Map.groupBy(tables("locations"), (row) => textOf(row.proxy_host_id));
  const policy = exploitPolicy(conversion);
  const names = new Map<string, string>();
  for (const row of tables("proxy_hosts")) {
    const [id, domains] = [textOf(row.id), commaList(row.domain_names)];
    const list = flagOf(row.access_list_id) ? lists.get(textOf(row.access_list_id)) : "";
    const paths = new Map(
      locations.get(id)?.map((one) => [
        textOf(one.path)
          .replace(/\/*\*?$/, "")
          .toLowerCase(),
        one,
      ]),
    );
    const lost = [
      ...(list === undefined ? ["its access list could not be carried over"] : []),
      ...(textOf(row.advanced_config) ? ["it has Caddy configuration of its own, which may be a protection"] : []),
    ];
    const spec: ProxyHostInput = {
      domains,
      enabled: flagOf(row.enabled, true),
      upstream: { url: forwardUrl(row) },
      locations: [...paths.values()].map((one) => ({
        path: textOf(one.path).replace(/\*$/, "") || "/",
        upstream: { url: forwardUrl(one) },
      })),
      accessLists: list ? [list] : [],
      login: flagOf(row.forward_auth_enabled),
      securityPolicy: flagOf(row.block_exploits) ? policy() : undefined,
      tls: tlsOf(row, false),
      websockets: flagOf(row.websocket_support, true),
      proxyHeaders: flagOf(row.enable_standard_headers, true),
    };
    const name = conversion.addHost(
      { label: `proxy host ${id} (${domains[0]})`, name: textOf(row.name) || (domains[0] ?? ""), spec },
      lost,
    );
    if (name) names.set(id, name);
  }
  return names;
}

function importRedirect(row: Row, conversion: Conversion): void {
  const domains = jsonList(row.domain_names)?.map(textOf) ?? commaList(row.domain_names);
  const status = (Number(row.status_code) || 301) as 301;
  const redirect = { to: textOf(row.target_url), status, preservePath: flagOf(row.preserve_path) };
  const spec = { domains, redirect, enabled: flagOf(row.enabled, true) };
  conversion.addHost({ label: `redirection ${textOf(row.id)} (${domains[0]})`, name: domains[0] ?? "", spec });
}

function importMonitor(row: Row, hosts: ReadonlyMap<string, string>, conversion: Conversion): void {
  const [name, type, typed] = [textOf(row.name), textOf(row.type).toLowerCase(), textOf(row.url)];
  const url = typed.includes("://") ? typed : `${type}://${typed}`;
  const proxyHost = type === "tcp" ? undefined : hosts.get(textOf(row.proxy_host_id));
  const path = URL.parse(url)?.pathname;
  const spec = {
    ...(proxyHost ? { proxyHost, path: path === "/" ? undefined : path } : { url }),
    interval: `${Math.max(1, Math.round(Number(row.interval)) || 60)}s`,
    failureThreshold: Math.max(1, Math.round(Number(row.max_retries)) || 3),
    enabled: flagOf(row.enabled, true),
  };
  conversion.add(UPTIME_MONITORS, { label: `monitor ${name}`, name, spec });
}

function importCertificate(row: Row, conversion: Conversion): void {
  const label = `certificate ${textOf(row.name)}`;
  const key = textOf(row.private_key);
  if (textOf(row.provider).startsWith("letsencrypt"))
    conversion.note(label, "it is issued anew; set acme.email in the chart");
  else if (key.includes("PRIVATE KEY")) addUploaded(conversion, label, textOf(row.certificate), key);
  else conversion.note(label, "left out, as its key is encrypted or missing; make a TLS Secret from your own files");
}

export const importCharon: Importer = (file, conversion) =>
  readDatabase(file, "Charon for Docker", "proxy_hosts", (tables) => {
    for (const row of tables("ssl_certificates")) importCertificate(row, conversion);
    const hosts = importHosts(tables, conversion);
    for (const row of tables("redirection_hosts")) importRedirect(row, conversion);
    for (const row of tables("uptime_monitors")) importMonitor(row, hosts, conversion);
    for (const row of tables("notification_providers")) importChannel(row, conversion);
    importUsers(tables, hosts, conversion);
  });
