import { randomBytes } from "node:crypto";
import { SECRETS, secretData } from "../api/core.ts";
import { type KubeObject, keyOf } from "../api/object.ts";
import type { LocalCluster } from "./cluster.ts";
import { projectPath } from "./project.ts";
import { RELEASE } from "./release.ts";
import { succeeded } from "./run.ts";
import type { Condition } from "./stand-in/resources.ts";
import { waitUntilClear } from "./wait.ts";

interface Resource extends KubeObject {
  kind: string;
  spec: { proxyHost?: string; monitor?: boolean };
  status?: { conditions?: Condition[] };
}

export interface SignIn {
  email: string;
  password: string;
}

function unmet({ kind, metadata, status }: Resource): string[] {
  return (kind === "UptimeMonitor" ? ["Ready", "Up"] : ["Ready"]).flatMap((type) => {
    const condition = status?.conditions?.find((candidate) => candidate.type === type);
    if (condition?.status === "True") return [];
    return [`${kind} ${keyOf(metadata)} is not ${type}: ${condition?.message ?? "no status yet"}`];
  });
}

/**
 * The automatic Certificate and monitor that a host still lacks. The operator makes them a moment after the host, so
 * "all are Ready" can be true too early.
 */
function missingAutomatic(host: Resource, all: Resource[]): string[] {
  const key = `${keyOf(host.metadata)}-auto`;
  const isMonitored = all.some(
    ({ metadata, spec }) => metadata.namespace === host.metadata.namespace && spec.proxyHost === host.metadata.name,
  );
  return ["Certificate", ...(isMonitored || !host.spec.monitor ? [] : ["UptimeMonitor"])]
    .filter((kind) => !all.some((other) => other.kind === kind && keyOf(other.metadata) === key))
    .map((kind) => `${kind} ${key} does not exist`);
}

/** Applies `examples/`, and waits until everything in it is served and monitored. Returns the admin's sign-in. */
export async function applyExamples(cluster: LocalCluster, signal?: AbortSignal): Promise<SignIn> {
  const kubectl = async (...args: string[]): Promise<string> => succeeded("kubectl", await cluster.kubectl(args));
  const manifest = (file: string): string[] => ["--filename", projectPath("examples", file)];
  const password = randomBytes(12).toString("base64url");
  const metadata = { namespace: RELEASE.namespace, name: "admin-password" };
  await cluster.client.create(SECRETS, { metadata, data: secretData({ password }) });
  // The app is started first, or a monitor's first check could fail and the next be a minute away.
  await kubectl("apply", ...manifest("00-namespace.yaml"), ...manifest("app.yaml"));
  await kubectl("rollout", "status", "--namespace=demo", "deployment/hello", "--timeout=60s");
  await kubectl("apply", "--filename", projectPath("examples"));
  await waitUntilClear(
    async () => {
      const { items } = JSON.parse(await kubectl("get", "charon", "--all-namespaces", "--output=json")) as {
        items: Resource[];
      };
      const hosts = items.filter(({ kind }) => kind === "ProxyHost");
      return [...items.flatMap(unmet), ...hosts.flatMap((host) => missingAutomatic(host, items))].join("\n");
    },
    { intervalMs: 300, signal },
  );
  return { email: await kubectl("get", "charonuser", "admin", "--output=jsonpath={.spec.email}"), password };
}
