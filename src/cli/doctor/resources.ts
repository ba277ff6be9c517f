import { CHARON_USERS, type CharonUser } from "../../api/charon-user.ts";
import type { Resource } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { keyOf } from "../../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../../api/proxy-host.ts";
import { type Examination, listIfServed } from "./examination.ts";
import { type Finding, fault } from "./finding.ts";
import { healthOf } from "./health.ts";

/** A kind that is not served is passed over here, since a missing CRD is a finding of its own. */
export async function examineResources({ client }: Examination): Promise<Finding[]> {
  const lists = KINDS.map(async (kind) => {
    const resources = (await listIfServed<Resource>(client, kind)) ?? [];
    return resources.map((each) => healthOf(kind, each));
  });
  return (await Promise.all(lists)).flat().flatMap((health) => {
    const { kind, namespace, name, state, message } = health;
    const problem = `${kind} ${keyOf(health)} is ${state}: ${message}`;
    const edit = `kubectl ${namespace ? `-n ${namespace} ` : ""}edit ${kind.toLowerCase()}.charon.dev ${name}`;
    if (state === "Stalled") return [fault(problem, `Supply what it lacks, or ${edit}`)];
    return state === "Unobserved" ? [fault(problem, "See that an operator leads, and watches that namespace")] : [];
  });
}

export async function examineLogin({ client, install }: Examination): Promise<Finding[]> {
  const hosts = await listIfServed<ProxyHost>(client, PROXY_HOSTS);
  const guarded = hosts?.find(({ spec }) => spec.login || spec.locations?.some(({ login }) => login));
  if (!guarded) return [];
  const asks = `ProxyHost ${keyOf(guarded.metadata)} asks for a login`;
  if (!install.config.portal.domain) return [fault(`${asks}, but there is no portal`, "Set the value portal.domain")];
  const users = await listIfServed<CharonUser>(client, CHARON_USERS);
  if (users?.some(({ spec }) => spec.role === "Admin" && spec.enabled)) return [];
  return [fault(`${asks}, but there is no admin`, "Create a CharonUser with role Admin; see docs/charon-user.md")];
}
