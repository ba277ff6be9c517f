import type { MutualEndpoint } from "../../platform/net/dialer.ts";
import type { Store } from "../../platform/store/store.ts";
import { CONTROL_PORT, PROXY_NAME } from "./control-client.ts";
import { controlCredentials } from "./control-secret.ts";
import { addressOf, PROXY_PODS, takesTraffic } from "./proxy-pods.ts";

/** The control listener of whichever ready proxy answers. */
export function controlEndpoint(store: Store, secretKey: string): MutualEndpoint {
  const { ca, certificate: cert, key } = controlCredentials(store, secretKey);
  const addresses = store
    .all(PROXY_PODS)
    .filter(takesTraffic)
    .flatMap((pod) => addressOf(pod) ?? []);
  if (addresses.length === 0) throw new Error("no proxy pod is ready");
  return { addresses, port: CONTROL_PORT, name: PROXY_NAME, ca, cert, key };
}
