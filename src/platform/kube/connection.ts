import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hostPort } from "../../api/address.ts";
import type { Connection } from "./client.ts";

const TOKEN_REREAD_MS = 60_000;

/** How a pod reaches its API server. */
export function inClusterConnection(env: NodeJS.ProcessEnv): Connection {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = env;
  if (!host) {
    throw new Error("KUBERNETES_SERVICE_HOST is not set: the operator runs in a pod. To try it here, run `npm start`.");
  }
  const directory = env.CHARON_SERVICE_ACCOUNT_DIR ?? "/var/run/secrets/kubernetes.io/serviceaccount";
  let token = { value: "", readAt: -Infinity };
  return {
    server: `https://${hostPort(host, port)}`,
    ca: readFileSync(join(directory, "ca.crt")),
    token(): string {
      if (performance.now() - token.readAt > TOKEN_REREAD_MS) {
        token = { value: readFileSync(join(directory, "token"), "utf8").trim(), readAt: performance.now() };
      }
      return token.value;
    },
  };
}
