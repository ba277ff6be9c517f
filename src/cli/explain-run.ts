import { ingressClassesOf, type OperatorConfig } from "../api/settings/operator.ts";
import { routingSettingsOf } from "../api/settings/routing.ts";
import type { Client } from "../dataplane/caddy/gates/gate-kind.ts";
import { type Explanation, explain } from "../dataplane/explain/explain.ts";
import { questionOf } from "../dataplane/explain/question.ts";
import { checkedEntryPoint } from "../dataplane/explain/served.ts";
import { openCountries } from "../features/security/countries.ts";
import { banSecrets, storedBans } from "../features/security/crowdsec/stored-bans.ts";
import { hasStatus } from "../platform/kube/client.ts";
import { viewOf } from "../platform/store/view.ts";
import { passwordSecretsOf, slimIngress, WATCHED_INGRESSES, type WatchedIngress } from "../sources/ingress/watched.ts";
import type { Cluster, Report } from "./cluster.ts";
import { columns } from "./columns.ts";
import { routingSnapshot } from "./snapshot.ts";

export interface ExplainFlags {
  from: string;
  entryPoint?: string;
  method?: string;
  header?: string[];
  countryDatabase?: string;
}

export async function explainUrl(cluster: Cluster, url: string, flags: ExplainFlags): Promise<Report> {
  const question = questionOf(url, flags.from, openCountries(flags.countryDatabase), flags);
  const { namespace, name, config } = await cluster.install();
  const settings = routingSettingsOf(config, namespace);
  const entryPoint = checkedEntryPoint(flags.entryPoint, settings);
  const banPrefix = `${namespace}/${name}-crowdsec`;
  const ingresses = await ingressesOf(cluster, config);
  // For someone who may not list Ingresses, the ProxyHosts that the operator writes for them stand in.
  if (!ingresses) settings.discovery = undefined;
  const store = await routingSnapshot(cluster.client, settings, [
    ...(settings.security.modules.crowdsec ? banSecrets(banPrefix) : []),
    ...(ingresses ?? []).flatMap(passwordSecretsOf),
  ]);
  for (const ingress of ingresses ?? []) store.put(WATCHED_INGRESSES, ingress);
  const bans = storedBans(store, banPrefix, Date.now());
  const explanation = explain({ ...question, entryPoint }, { view: viewOf(store, Date.now), settings, bans });
  const { client } = question;
  return {
    ok: explanation.verdict !== "Refused",
    lines: linesOf(explanation, client),
    data: { client, ...explanation },
  };
}

/** Undefined if they may not be listed. */
async function ingressesOf({ client }: Cluster, config: OperatorConfig): Promise<WatchedIngress[] | undefined> {
  if (!config.discovery.ingress) return [];
  const classes = ingressClassesOf(config);
  try {
    return (await client.list(WATCHED_INGRESSES)).map((raw) => slimIngress(raw, classes));
  } catch (error) {
    if (hasStatus(error, 403)) return undefined;
    throw error;
  }
}

function linesOf(
  { verdict, status, host, location, steps, warning }: Explanation,
  { address, country }: Client,
): string[] {
  const rows = [
    ["Client", `${address} (${country ?? "no known country"})`],
    ...(host ? [["Host", host]] : []),
    ...(location ? [["Location", location]] : []),
    ...steps.map(({ gate, outcome, detail }) => [gate, `${outcome}: ${detail}`]),
  ];
  const conclusion = {
    Admitted: "Admitted.",
    Conditional: "The address is admitted; the steps marked Depends may still refuse a request.",
    Refused: `Refused with ${status}.`,
  };
  return [...columns(rows), "", conclusion[verdict], ...(warning ? [warning] : [])];
}
