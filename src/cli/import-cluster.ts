import { KubeClient } from "../platform/kube/client.ts";
import { describeError } from "../runtime/errors.ts";
import { INGRESSES } from "../sources/ingress/ingress.ts";
import type { ClusterFlags } from "./cluster.ts";
import type { InputFile } from "./importers/importer.ts";
import { loadContext } from "./kubeconfig.ts";

/** The cluster's Ingresses, as the file that `kubectl get ingress -o json` would give. */
export async function readClusterIngresses(flags: ClusterFlags): Promise<InputFile> {
  const context = await loadContext(flags, process.env);
  const client = new KubeClient(context.connection);
  const server = new URL(context.connection.server).origin;
  const namespace = flags.allNamespaces ? undefined : (flags.namespace ?? context.namespace ?? "default");
  const found = await client
    .list(INGRESSES, { namespace })
    .catch((error: unknown) => {
      throw new Error(`cannot list the Ingresses of ${server}: ${describeError(error)}`);
    })
    .finally(() => client.close());
  const { apiVersion, kind } = INGRESSES;
  const items = found.map(({ metadata, ...rest }) => ({
    ...rest,
    apiVersion,
    kind,
    metadata: { ...metadata, managedFields: undefined },
  }));
  return {
    path: namespace ? `namespace ${namespace} of ${server}` : server,
    bytes: Buffer.from(JSON.stringify({ kind: "List", items })),
  };
}
