import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readClusterIngresses } from "./import-cluster.ts";
import { Conversion } from "./importers/conversion.ts";
import { importIngress } from "./importers/ingress/importer.ts";

const WIKI = {
  metadata: { name: "wiki", namespace: "home" },
  spec: { rules: [{ host: "wiki.test" }], defaultBackend: { service: { name: "wiki", port: { number: 80 } } } },
};

test("the cluster is read in the context's namespace, that of -n, or all", async () => {
  const asked: unknown[] = [];
  const server = createServer((request, response) => {
    asked.push(request.url?.split("?")[0]?.replace("/apis/networking.k8s.io/v1", ""));
    response.setHeader("content-type", "application/json").end(JSON.stringify({ metadata: {}, items: [WIKI] }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const folder = mkdtempSync(join(tmpdir(), "import-"));
  onTestFinished(() => {
    server.close();
    rmSync(folder, { recursive: true });
  });
  const kubeconfig = join(folder, "config");
  const config = {
    "current-context": "c",
    contexts: [{ name: "c", context: { cluster: "c", user: "c", namespace: "home" } }],
    clusters: [{ name: "c", cluster: { server: `http://127.0.0.1:${(server.address() as AddressInfo).port}` } }],
    users: [{ name: "c", user: {} }],
  };
  writeFileSync(kubeconfig, JSON.stringify(config));

  for (const flags of [{}, { namespace: "other" }, { allNamespaces: true }]) {
    const conversion = new Conversion();
    importIngress(await readClusterIngresses({ kubeconfig, ...flags }), conversion);
    expect(conversion.objects).toMatchObject([{ manifest: { kind: "ProxyHost", metadata: { namespace: "home" } } }]);
  }
  expect(asked).toEqual(["/namespaces/home/ingresses", "/namespaces/other/ingresses", "/ingresses"]);
});
