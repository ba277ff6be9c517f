import * as fc from "fast-check";
import { expect, test } from "vitest";
import { NGINX, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { resolveHost } from "../hosts/resolve.ts";
import { convertIngresses } from "./convert.ts";

const one = fc.constantFrom;
const backend = one("a", "b").map((name) => ({ service: { name, port: { number: 80 } } }));
const path = fc.record({
  path: one("/", "/a", "/a/", "/A", "/a/b", "/a(/|$)(.*)"),
  pathType: one("Prefix", "Exact", "ImplementationSpecific"),
  backend,
});
const ANNOTATIONS = {
  "allowlist-source-range": "10.0.0.0/8",
  "limit-rps": "5",
  "use-regex": "true",
  "proxy-body-size": "1m",
  "ssl-redirect": "false",
  "app-root": "/app",
  "backend-protocol": "GRPC",
};
const ingress = fc.record({
  annotations: fc.subarray(Object.entries(ANNOTATIONS), { maxLength: 3 }),
  spec: fc.record({
    ingressClassName: one("charon"),
    defaultBackend: fc.option(backend, { nil: undefined, freq: 2 }),
    tls: one(undefined, [{ secretName: "own" }]),
    rules: fc.array(
      fc.record({ host: one("a.test", "b.test"), http: fc.record({ paths: fc.array(path, { maxLength: 3 }) }) }),
      { maxLength: 2 },
    ),
  }),
});

function siteFrom(manifests, key) {
  const store = new Store();
  const services = ["a", "b"].map((name, n) => ({
    kind: "Service",
    metadata: { name },
    spec: { clusterIP: `10.0.0.${n}`, ports: [{ port: 80 }] },
  }));
  for (const manifest of [...services, ...manifests]) putManifest(store, manifest);
  const { site } = resolveHost(key, { view: viewOf(store, Date.now), settings: SETTINGS });
  return JSON.parse(
    JSON.stringify(site, (name, value) => (["rowKey", "isFallback"].includes(name) ? undefined : value)),
  );
}

test("Ingresses are served exactly as the objects that `charon import` makes of them would be", () => {
  let compared = 0;
  const property = fc.property(fc.array(ingress, { maxLength: 4 }), (given) => {
    const ingresses = given.map(({ annotations, spec }, n) => ({
      kind: "Ingress",
      metadata: {
        name: `i${n}`,
        namespace: "default",
        annotations: Object.fromEntries(annotations.map(([name, value]) => [`${NGINX}/${name}`, value])),
      },
      spec,
    }));
    const { objects } = convertIngresses(ingresses);
    const manifests = objects.map(({ kind, name, spec }) => ({ kind: kind.kind, metadata: { name }, spec }));
    for (const { name, spec } of objects.filter(({ kind }) => kind === PROXY_HOSTS)) {
      const direct = siteFrom(ingresses, `default/${name}`);
      if (spec.enabled) expect(direct).toEqual(siteFrom(manifests, `default/${name}`));
      else expect(direct.rules).toMatchObject([{ action: { type: "Unavailable" } }]);
      compared += Number(spec.enabled);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(compared).toBeGreaterThan(100);
});
