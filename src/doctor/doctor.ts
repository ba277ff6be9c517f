import { ACCESS_LISTS, type AccessList } from "../api/access-list.ts";
import { CHARON_USERS, type CharonUser } from "../api/charon-user.ts";
import { SECRETS, type Secret } from "../api/core.ts";
import type { Resource } from "../api/kind.ts";
import { KINDS } from "../api/kinds.ts";
import { keyOf, nameOf } from "../api/object.ts";
import { PROXY_HOSTS, type ProxyHost } from "../api/proxy-host.ts";
import { secretsInValues } from "../api/settings/named-secrets.ts";
import { suspensionIn, suspensionSecretOf } from "../api/suspension.ts";
import { hasStatus, type KubeClient } from "../kube/client.ts";
import type { FoundInstall } from "../kube/find-install.ts";
import { describeError } from "../runtime/errors.ts";
import { examineDefinitions } from "./definitions.ts";
import { type Finding, fault, warning } from "./finding.ts";
import { healthOf } from "./health.ts";
import { examineLease, examinePods, examineService } from "./workloads.ts";

/** Errors first. */
export async function examine(client: KubeClient, install: FoundInstall): Promise<Finding[]> {
  const examinations = [
    examineDefinitions(client),
    examinePods(client, install),
    examineLease(client, install),
    listed<AccessList>(client, ACCESS_LISTS).then((lists) =>
      examineService(
        client,
        install,
        lists.some(({ spec, status }) => status?.usedBy && (spec.allow || spec.deny)),
      ),
    ),
    examineResources(client),
    examineLogin(client, install),
    examineSettings(client, install),
  ].map((examination) =>
    examination.catch((error: unknown) => {
      if (!hasStatus(error, 403)) throw error;
      return [fault(`Not everything was examined: ${describeError(error)}`, "Run it with the right to read that")];
    }),
  );
  return (await Promise.all(examinations)).flat().sort((a, b) => a.severity.localeCompare(b.severity));
}

/** A missing CRD is a finding of its own. */
function listed<T>(client: KubeClient, kind: (typeof KINDS)[number]): Promise<T[]> {
  return client.list<T>(kind).catch((error: unknown) => (hasStatus(error, 404) ? [] : Promise.reject(error)));
}

async function examineResources(client: KubeClient): Promise<Finding[]> {
  const lists = KINDS.map(async (kind) => (await listed<Resource>(client, kind)).map((each) => healthOf(kind, each)));
  return (await Promise.all(lists)).flat().flatMap((health) => {
    const { kind, namespace, name, state, message } = health;
    const problem = `${kind} ${keyOf(health)} is ${state}: ${message}`;
    const edit = `kubectl ${namespace ? `-n ${namespace} ` : ""}edit ${kind.toLowerCase()}.charon.dev ${name}`;
    if (state === "Stalled") return [fault(problem, `Supply what it lacks, or ${edit}`)];
    return state === "Unobserved" ? [fault(problem, "See that an operator leads, and watches that namespace")] : [];
  });
}

async function examineLogin(client: KubeClient, { config }: FoundInstall): Promise<Finding[]> {
  const hosts = await listed<ProxyHost>(client, PROXY_HOSTS);
  const guarded = hosts.find(({ spec }) => spec.login || spec.locations?.some(({ login }) => login));
  if (!guarded) return [];
  const asks = `ProxyHost ${keyOf(guarded.metadata)} asks for a login`;
  if (!config.portal.domain) return [fault(`${asks}, but there is no portal`, "Set the value portal.domain")];
  const users = await listed<CharonUser>(client, CHARON_USERS);
  if (users.some(({ spec }) => spec.role === "Admin" && spec.enabled)) return [];
  return [fault(`${asks}, but there is no admin`, "Create a CharonUser with role Admin; see docs/charon-user.md")];
}

async function examineSettings(client: KubeClient, install: FoundInstall): Promise<Finding[]> {
  const findings: Finding[] = [];
  const { security } = install.config;
  if (!security.enabled) findings.push(warning("Every security module is off", "Set security.enabled to true"));
  for (const [module, isOn] of Object.entries(security.modules))
    if (!isOn) findings.push(warning(`The module ${module} is off`, `Set security.modules.${module} to true`));
  const suspension = suspensionIn(await client.get<Secret>(SECRETS, nameOf(suspensionSecretOf(install))));
  if (suspension && Date.parse(suspension.until) > Date.now())
    findings.push(warning(`A break-glass is in force until ${suspension.until}`, "charon break-glass --end"));
  for (const { value, key } of secretsInValues(install))
    if (!(await client.get(SECRETS, nameOf(key))))
      findings.push(fault(`The Secret ${key} is missing`, `Create it, or change the value ${value}`));
  return findings;
}
