import { onTestFinished } from "vitest";
import { SERVICES } from "../../src/api/core.ts";
import { RELEASE } from "../../src/local/release.ts";
import { Informer } from "../../src/platform/kube/informer.ts";

const NAME = { namespace: RELEASE.namespace, name: `${RELEASE.name}-proxy` };

/** Such as `443/TCP`, in the Service's order. */
export async function proxyPorts(charon) {
  const { spec } = await charon.cluster.client.get(SERVICES, NAME);
  return spec.ports.map(({ port, protocol }) => `${port}/${protocol}`);
}

/** A live list of the ports of every version of the proxy's Service, until the test ends. */
export async function recordPorts(charon) {
  const [history, finished] = [[], new AbortController()];
  const informer = new Informer(charon.cluster.client, SERVICES, {
    selection: { namespace: NAME.namespace, fieldSelector: `metadata.name=${NAME.name}` },
    onPut: ({ spec }) => history.push(spec.ports),
    onDelete: () => history.push([]),
  });
  void informer.run(finished.signal);
  onTestFinished(() => finished.abort());
  await informer.synced;
  return history;
}
