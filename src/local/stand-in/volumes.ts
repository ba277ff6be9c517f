import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { V1KeyToPath, V1Volume } from "@kubernetes/client-node";
import type { ResourceType } from "../../api/object.ts";
import { PODS, SECRETS } from "../../platform/kube/builtin.ts";
import { pathOf } from "../../platform/kube/client.ts";
import { type Context, mirror } from "./context.ts";
import { CONFIG_MAPS, type DataObject, type Pod, SERVICE_ACCOUNTS } from "./resources.ts";

export const SERVICE_ACCOUNT_MOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

const TOKEN_SECONDS = 365 * 24 * 60 * 60;

type Files = Map<string, Buffer>;

interface VolumeSource {
  type: ResourceType;
  name?: string;
  items?: V1KeyToPath[];
  optional?: boolean;
  defaultMode?: number;
}

export function dataOf(type: ResourceType, object: DataObject | undefined): Files {
  const decode = (data: Record<string, string> = {}, encoding: BufferEncoding): [string, Buffer][] =>
    Object.entries(data).map(([key, value]) => [key, Buffer.from(value, encoding)]);
  return new Map([
    ...decode(object?.data, type === SECRETS ? "base64" : "utf8"),
    ...decode(object?.binaryData, "base64"),
  ]);
}

/** Swaps all files at once through a link, as the kubelet does, so a key is never seen beside an older certificate. */
function project(dir: string, files: Files, mode: number | undefined): void {
  const version = mkdtempSync(join(dir, "..version-"));
  for (const [path, content] of files) {
    mkdirSync(dirname(join(version, path)), { recursive: true });
    writeFileSync(join(version, path), content, { mode });
  }
  symlinkSync(basename(version), join(dir, "..next"));
  renameSync(join(dir, "..next"), join(dir, "..data"));
  const [before, names] = [readdirSync(dir), readdirSync(version)];
  for (const name of names) if (!before.includes(name)) symlinkSync(join("..data", name), join(dir, name));
  const keep = ["..data", basename(version), ...names];
  for (const name of before) if (!keep.includes(name)) rmSync(join(dir, name), { recursive: true });
}

/**
 * Keeps `dir` equal to a Secret or ConfigMap. The returned function says what is missing, until the first complete
 * copy.
 */
function follow(context: Context, pod: Pod, source: VolumeSource, dir: string): () => string | undefined {
  const { type, name, items, optional, defaultMode } = source;
  let missing: string | undefined = `${type.kind} "${name}" does not exist`;
  function update(object: DataObject | undefined): void {
    const data = dataOf(type, object);
    const projected = items ?? [...data.keys()].map((key) => ({ key, path: key }));
    const absent = projected.find(({ key }) => !data.has(key));
    if (optional || (object && !absent)) {
      const present = projected.filter(({ key }) => data.has(key));
      project(dir, new Map(present.map(({ key, path }) => [path, data.get(key) ?? Buffer.alloc(0)])), defaultMode);
      missing = undefined;
    } else if (missing && object) missing = `${type.kind} "${name}" has no key "${absent?.key}"`;
  }
  const selection = { namespace: pod.metadata.namespace, fieldSelector: `metadata.name=${name}` };
  const { objects, synced } = mirror<DataObject>(context, type, (_, object) => update(object), selection);
  void synced.then(() => objects.size === 0 && !context.signal.aborted && update(undefined));
  return () => missing;
}

function sourceOf({ secret, configMap }: V1Volume): VolumeSource | undefined {
  if (secret) return { ...secret, type: SECRETS, name: secret.secretName };
  return configMap && { ...configMap, type: CONFIG_MAPS };
}

/**
 * Mounts a pod's Secrets, ConfigMaps and empty folders under `root`. The returned function says what the pod still
 * waits for.
 */
export function mountVolumes(context: Context, pod: Pod, root: string): () => string | undefined {
  const checks = (pod.spec.containers[0]?.volumeMounts ?? []).flatMap(({ name, mountPath }) => {
    const dir = join(root, mountPath);
    mkdirSync(dir, { recursive: true });
    const volume = pod.spec.volumes?.find((candidate) => candidate.name === name);
    const source = volume && sourceOf(volume);
    return source ? [follow(context, pod, source, dir)] : [];
  });
  return () => checks.map((check) => check()).find(Boolean);
}

/** A real token, bound to the pod, so that the pod has exactly its ServiceAccount's rights. */
export async function writeServiceAccount({ client, apiServerCa }: Context, pod: Pod, dir: string): Promise<void> {
  const { name, namespace = "", uid } = pod.metadata;
  const account = pathOf(SERVICE_ACCOUNTS, { namespace, name: pod.spec.serviceAccountName });
  const spec = { expirationSeconds: TOKEN_SECONDS, boundObjectRef: { apiVersion: "v1", kind: PODS.kind, name, uid } };
  const { status } = await client.request<{ status: { token: string } }>("POST", `${account}/token`, {
    body: { spec },
  });
  const files = { token: status.token, "ca.crt": apiServerCa, namespace };
  for (const [file, content] of Object.entries(files)) writeFileSync(join(dir, file), content);
}
