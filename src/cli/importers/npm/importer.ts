import type { ProxyHostInput } from "../../../api/proxy-host.ts";
import type { Conversion } from "../conversion.ts";
import type { Importer } from "../importer.ts";
import { addUploaded, exploitPolicy } from "../protections.ts";
import { asRow, flagOf, forwardUrl, jsonIn, jsonList, textOf, tlsOf } from "../row.ts";
import { type Row, readDatabase } from "../sqlite.ts";
import { importAccessLists } from "./access-lists.ts";

type Location = NonNullable<ProxyHostInput["locations"]>[number];
type Redirect = NonNullable<ProxyHostInput["redirect"]>;

/** The nginx directives that only tune performance, so that dropping them removes no protection. */
const TUNING =
  /^(proxy_(\w*buffer\w*|\w+_timeout|http_version|max_temp_file_size|redirect)|gzip\w*|\w+_timeout|client_max_body_size|client_body_buffer_size)\s[^{}]*$/;

/**
 * Examines a row's custom nginx configuration, and returns the reasons why its host must be disabled. The configuration
 * may hold secrets, so it is not quoted.
 */
function snippetLosses(row: Row, label: string, conversion: Conversion): string[] {
  const statements = textOf(row.advanced_config)
    .replace(/^[ \t]*#.*$/gm, "")
    .split(";")
    .map((part) => part.trim())
    .filter(Boolean);
  if (!statements.every((statement) => TUNING.test(statement)))
    return ["it has nginx configuration of its own, which may be a protection"];
  if (statements.length > 0) conversion.note(label, "nginx's buffer, size and timeout settings are not carried over");
  return [];
}

/** nginx does not verify its upstreams. */
function upstreamOf(row: Row): ProxyHostInput["upstream"] {
  const url = forwardUrl(row);
  return { url, tls: { insecureSkipVerify: url.startsWith("https") } };
}

function locationOf(row: Row): Location {
  const forward = { ...row, forward_host: textOf(row.forward_host) + textOf(row.forward_path) };
  // With a path in proxy_pass, nginx puts it in the place of the location's.
  return { path: textOf(row.path), upstream: upstreamOf(forward), stripPrefix: forward.forward_host.includes("/") };
}

function redirectOf(row: Row, label: string, conversion: Conversion): Redirect {
  const scheme = textOf(row.forward_scheme).toLowerCase();
  const isFixed = scheme === "http" || scheme === "https";
  if (!isFixed) conversion.note(label, "it redirects to https, where it kept the request's scheme");
  const status = (Number(row.forward_http_code) || 301) as Redirect["status"];
  return {
    to: `${isFixed ? scheme : "https"}://${textOf(row.forward_domain_name)}`,
    status,
    preservePath: flagOf(row.preserve_path),
  };
}

function importCertificate(row: Row, conversion: Conversion): void {
  const label = `certificate ${textOf(row.id)} (${textOf(row.nice_name)})`;
  const meta = asRow(jsonIn(row.meta));
  if (textOf(row.provider) === "letsencrypt") {
    conversion.note(
      label,
      `it is issued anew; set acme.email in the chart${meta.dns_challenge ? ", and add a DNSProvider" : ""}`,
    );
    return;
  }
  const chain = `${textOf(meta.certificate)}\n${textOf(meta.intermediate_certificate)}`;
  addUploaded(conversion, label, chain, textOf(meta.certificate_key));
}

export const importNpm: Importer = (file, conversion) =>
  readDatabase(file, "Nginx Proxy Manager", "proxy_host", (tables) => {
    const live = (table: string): Row[] => tables(table).filter((row) => !flagOf(row.is_deleted));
    const lists = importAccessLists(tables, conversion);
    const policy = exploitPolicy(conversion);
    for (const row of live("certificate")) importCertificate(row, conversion);

    function addHost(row: Row, kind: string, rest: (label: string, lost: string[]) => Partial<ProxyHostInput>): void {
      const domains = (jsonList(row.domain_names) ?? []).map(textOf);
      const label = `${kind} ${textOf(row.id)} (${domains[0] ?? "no domain"})`;
      const lost = snippetLosses(row, label, conversion);
      const spec = {
        domains,
        enabled: flagOf(row.enabled, true),
        tls: flagOf(row.certificate_id) ? tlsOf(row, true) : { enabled: false },
        securityPolicy: flagOf(row.block_exploits) ? policy() : undefined,
        ...rest(label, lost),
      };
      conversion.addHost({ label, name: domains[0] ?? "", spec }, [...new Set(lost)]);
    }

    for (const row of live("proxy_host")) {
      addHost(row, "proxy host", (label, lost) => {
        const list = lists.get(textOf(row.access_list_id));
        if (flagOf(row.access_list_id) && !list)
          lost.push(`its access list ${textOf(row.access_list_id)} could not be carried over`);
        const all = jsonList(row.locations)?.map(asRow);
        const plain = [
          ...new Map(
            all?.map((one) => [
              textOf(one.path)
                .toLowerCase()
                .replace(/(?<!\/)\/+$/, ""),
              one,
            ]),
          ).values(),
        ].filter(({ path }) => /^\/[^\s?#*;\\]*$/.test(textOf(path)));
        if (plain.length !== all?.length) lost.push("it has locations that are not plain, distinct path prefixes");
        lost.push(...plain.flatMap((location) => snippetLosses(location, label, conversion)));
        if (flagOf(row.caching_enabled)) conversion.note(label, "Charon does not cache");
        if (flagOf(row.trust_forwarded_proto))
          conversion.note(label, "name the front proxy in the chart's proxy.trustedProxies");
        const websockets = flagOf(row.allow_websocket_upgrade, true);
        return {
          upstream: upstreamOf(row),
          locations: plain.map(locationOf),
          accessLists: list ? [list] : [],
          websockets,
        };
      });
    }
    for (const row of live("redirection_host"))
      addHost(row, "redirection", (label) => ({ redirect: redirectOf(row, label, conversion) }));
    for (const { id } of live("stream")) conversion.note(`stream ${textOf(id)}`, "Charon forwards no raw TCP or UDP");
    for (const { id } of live("dead_host"))
      conversion.note(`404 host ${textOf(id)}`, "not needed: a name that no host claims gets 404");
  });
