import { join } from "node:path";
import type { V1Container, V1EnvFromSource, V1EnvVar } from "@kubernetes/client-node";
import { SECRETS } from "../../platform/kube/builtin.ts";
import { PORTS } from "../network.ts";
import type { Context } from "./context.ts";
import { CONFIG_MAPS, type DataObject, NODE_NAME } from "./resources.ts";
import type { Container, Runtime, Sandbox } from "./runtime.ts";
import { dataOf, SERVICE_ACCOUNT_MOUNT, writeServiceAccount } from "./volumes.ts";

/** The image `charon`, under any registry, tag or digest. */
const IMAGE = /(^|\/)charon(:[^/@]+)?(@.+)?$/;

function commandOf({ command = ["charon"], args = [] }: V1Container): string[] {
  return [...command, ...args];
}

/** Why a pod cannot run as a plain process, if it cannot. */
export function whyUnsupported({ pod, container }: Sandbox, runtime: Runtime): string | undefined {
  const { containers, initContainers = [], volumes = [] } = pod.spec;
  if (!IMAGE.test(container.image ?? "")) {
    return `The local cluster has no container engine and runs only the image "charon", not "${container.image}". Run the app on this machine and give the ProxyHost an upstream url, or use kind.`;
  }
  const [command = ""] = commandOf(container);
  const noCommand = runtime.whyNoCommand(command);
  if (noCommand) return noCommand;
  if (containers.length + initContainers.length > 1) return "The local cluster runs only pods of one container.";
  if (container.volumeMounts?.some((mount) => mount.subPath)) return "The local cluster does not support subPath.";
  const other = volumes.find((v) => !(v.secret || v.configMap || v.emptyDir || v.name.startsWith("kube-api-access-")));
  return other && `Volume "${other.name}": the local cluster mounts only secret, configMap and emptyDir volumes.`;
}

async function valueFor({ client }: Context, sandbox: Sandbox, variable: V1EnvVar): Promise<string | undefined> {
  const { metadata } = sandbox.pod;
  const { fieldRef, secretKeyRef, configMapKeyRef } = variable.valueFrom ?? {};
  if (fieldRef) {
    const fields: Record<string, string | undefined> = {
      "metadata.name": metadata.name,
      "metadata.namespace": metadata.namespace,
      "metadata.uid": metadata.uid,
      "spec.nodeName": NODE_NAME,
      "status.podIP": sandbox.address,
    };
    return fields[fieldRef.fieldPath];
  }
  const reference = secretKeyRef ?? configMapKeyRef;
  if (!reference) return variable.value ?? "";
  const { name = "", key, optional } = reference;
  const type = secretKeyRef ? SECRETS : CONFIG_MAPS;
  const value = dataOf(type, await client.get<DataObject>(type, { namespace: metadata.namespace, name })).get(key);
  if (!value && !optional) throw new Error(`${type.kind} "${name}" is missing or has no key "${key}"`);
  return value?.toString();
}

async function variablesFrom({ client }: Context, { pod }: Sandbox, source: V1EnvFromSource): Promise<string[][]> {
  const { name = "", optional } = source.secretRef ?? source.configMapRef ?? {};
  const type = source.secretRef ? SECRETS : CONFIG_MAPS;
  const object = await client.get<DataObject>(type, { namespace: pod.metadata.namespace, name });
  if (!object && !optional) throw new Error(`${type.kind} "${name}" is missing`);
  return [...dataOf(type, object)].map(([key, value]) => [`${source.prefix ?? ""}${key}`, String(value)]);
}

/** The command line and environment with which a container's process starts. */
export async function prepareLaunch(
  context: Context,
  sandbox: Sandbox,
  runtimeContainer: Container,
): Promise<{ argv: string[]; env: NodeJS.ProcessEnv }> {
  const { pod, container, root } = sandbox;
  const env: NodeJS.ProcessEnv = {
    ...runtimeContainer.env,
    HOSTNAME: pod.metadata.name,
    KUBERNETES_SERVICE_HOST: context.network.node,
    KUBERNETES_SERVICE_PORT: String(PORTS.apiServer),
  };
  const expand = (text: string): string =>
    runtimeContainer.localize(text).replace(/\$\((\w+)\)/g, (reference, name: string) => env[name] ?? reference);
  if (container.volumeMounts?.some(({ mountPath }) => mountPath === SERVICE_ACCOUNT_MOUNT)) {
    await writeServiceAccount(context, pod, join(root, SERVICE_ACCOUNT_MOUNT));
  }
  for (const source of container.envFrom ?? []) {
    Object.assign(env, Object.fromEntries(await variablesFrom(context, sandbox, source)));
  }
  for (const variable of container.env ?? []) {
    env[variable.name] = variable.value ? expand(variable.value) : await valueFor(context, sandbox, variable);
  }
  return { argv: await runtimeContainer.argv(commandOf(container).map(expand)), env };
}
