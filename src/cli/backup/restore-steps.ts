import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { CONFIG_MAPS, type ConfigMap } from "../../api/config-map.ts";
import { NAMESPACES, SECRETS, type Secret, secretData, secretText } from "../../api/core.ts";
import { isManaged } from "../../api/kind.ts";
import { KINDS } from "../../api/kinds.ts";
import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import { explainIssues } from "../../api/rules.ts";
import { hasStatus, type KubeClient, pathOf } from "../../platform/kube/client.ts";
import { describeError } from "../../runtime/errors.ts";
import type { Contents } from "./contents.ts";

type Stored = Secret & ConfigMap & { spec?: unknown };

export interface Step {
  type: ResourceType;
  object: Stored;
  action: "create" | "replace" | "keep";
  /**
   * Whether the object is created at least a second after the rest, so that a host that had lost a domain to an older
   * one loses it again.
   */
  late?: boolean;
}

/**
 * The kinds that hosts refer to are restored before hosts, so that no host is served unguarded or gets a needless
 * certificate.
 */
const ORDER = ["SecurityPolicy", "AccessList", "DNSProvider", "NotificationChannel", "Certificate", "UptimeMonitor"];
const rank = ({ kind }: { kind: string }): number => (ORDER.includes(kind) ? ORDER.indexOf(kind) : ORDER.length);

/** The steps of a restore, in order, and the faults that forbid it. This function writes nothing. */
export async function restoreSteps(
  client: KubeClient,
  backup: Contents,
  overwrite: boolean,
): Promise<{ steps: Step[]; faults: string[] }> {
  const steps: Step[] = [];
  const faults: string[] = [];
  function add(type: ResourceType, object: Stored, live: Stored | undefined, same: boolean, mayReplace = false): void {
    if (!live || same) {
      steps.push({ type, object, action: live ? "keep" : "create" });
    } else if (overwrite || mayReplace) {
      const labels = { ...live.metadata.labels, ...object.metadata.labels };
      const annotations = { ...live.metadata.annotations, ...object.metadata.annotations };
      const metadata = { ...live.metadata, labels, annotations };
      steps.push({ type, object: { ...live, ...object, metadata }, action: "replace" });
    } else {
      faults.push(`${type.kind} ${keyOf(object.metadata)} exists and differs; --overwrite replaces it`);
    }
  }

  for (const namespace of backup.namespaces) {
    const live = await client.get(NAMESPACES, namespace.metadata);
    const has = live?.metadata.annotations ?? {};
    const differing = Object.entries(namespace.metadata.annotations ?? {}).filter(([key, value]) => has[key] !== value);
    const onlyAdds = differing.every(([key]) => !(key in has));
    add(NAMESPACES, namespace, live, differing.length === 0, onlyAdds);
  }

  const isFresh = (await Promise.all(KINDS.map((kind) => client.list(kind)))).flat().every(isManaged);
  const ca = backup.keys.find(({ metadata }) => metadata.name.endsWith("-internal-ca"));
  const isSameInstall = ca && isDeepStrictEqual(ca.data, (await client.get<Secret>(SECRETS, ca.metadata))?.data);
  for (const key of backup.keys) {
    const live = await client.get<Secret>(SECRETS, key.metadata);
    const isLog = key.metadata.name.startsWith(`${backup.install.name}-audit`);
    const restored = isLog && live ? { ...key, data: mergedLogs(key, live) } : key;
    // The same install may have rotated a key since the backup, which is not a conflict.
    const keepsLiveKey = Boolean(isSameInstall) && !isLog && !overwrite;
    add(SECRETS, restored, live, keepsLiveKey || isDeepStrictEqual(restored.data, live?.data), isFresh || isLog);
  }
  for (const { metadata, type, data } of backup.secrets) {
    const live = await client.get<Secret>(SECRETS, metadata);
    add(SECRETS, { metadata, type, data }, live, isDeepStrictEqual(data, live?.data));
  }
  for (const { metadata, data, binaryData } of backup.configMaps) {
    const live = await client.get<ConfigMap>(CONFIG_MAPS, metadata);
    const isSame = isDeepStrictEqual([data, binaryData], [live?.data, live?.binaryData]);
    // Both fields are given even if undefined, so that a replaced ConfigMap keeps no key of the live one.
    add(CONFIG_MAPS, { metadata, data, binaryData }, live, isSame);
  }

  for (const { kind: name, metadata, spec, stalled } of backup.resources.toSorted((a, b) => rank(a) - rank(b))) {
    const kind = KINDS.find((candidate) => candidate.kind === name);
    const parsed = kind?.spec.safeParse(spec);
    if (!kind || !parsed?.success) {
      const why = parsed?.error ? explainIssues(parsed.error, "spec") : "unknown kind; use a newer charon";
      faults.push(`${name} ${keyOf(metadata)}: ${why}`);
      continue;
    }
    const live = await client.get<Stored>(kind, metadata);
    if (!live && stalled && name === "ProxyHost")
      steps.push({ type: kind, object: { metadata, spec }, action: "create", late: true });
    else add(kind, { metadata, spec }, live, isDeepStrictEqual(parsed.data, kind.spec.safeParse(live?.spec).data));
  }

  faults.push(...(await dryRunFaults(client, steps, backup.install.namespace)));
  return { steps, faults };
}

function mergedLogs(...logs: Secret[]): Record<string, string> {
  const records = logs.flatMap((log) => z.array(z.unknown()).parse(JSON.parse(secretText(log, "records") ?? "[]")));
  return secretData({ records: `[${[...new Set(records.map((record) => JSON.stringify(record)))].join()}]` });
}

/** The faults that a server-side dry run finds. An object whose namespace does not exist yet is tried in `standIn`. */
async function dryRunFaults(client: KubeClient, steps: Step[], standIn: string): Promise<string[]> {
  const unmade = steps.filter(({ type, action }) => type === NAMESPACES && action === "create");
  const names = new Set<string | undefined>(unmade.map(({ object }) => object.metadata.name));
  const faults: string[] = [];
  for (const step of steps.filter(({ action }) => action !== "keep")) {
    const { metadata } = step.object;
    const isMoved = names.has(metadata.namespace);
    const object = isMoved ? { ...step.object, metadata: { ...metadata, namespace: standIn } } : step.object;
    await send(client, { ...step, object }, "&dryRun=All").catch((error: unknown) => {
      if (!hasStatus(error, 409)) faults.push(`${step.type.kind} ${keyOf(metadata)}: ${describeError(error)}`);
    });
  }
  return faults;
}

export function send(client: KubeClient, { type, object, action }: Step, query = ""): Promise<KubeObject> {
  const isNew = action === "create";
  const path = pathOf(type, isNew ? { namespace: object.metadata.namespace } : object.metadata);
  const body = { apiVersion: type.apiVersion, kind: type.kind, ...object };
  return client.request(isNew ? "POST" : "PUT", `${path}?fieldValidation=Strict${query}`, { body });
}
