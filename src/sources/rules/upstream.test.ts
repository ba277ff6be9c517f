import { describe, expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { ingressRule, NGINX, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { PROXY_HOSTS } from "../../api/proxy-host.ts";
import { baselineSite } from "../../dataplane/caddy/baseline.ts";
import { explainForward } from "../../dataplane/explain/forward.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { resolveHost } from "../hosts/resolve.ts";
import { nameFor } from "../ingress/share.ts";
import { upstreamAt, upstreamNameAt } from "../proxy-host/behind.ts";

const identity = await (await testAuthority()).issue(["proxy.test"]);

function storeWith(service = {}) {
  const store = new Store();
  const put = (kind, name, rest) => putManifest(store, { kind, metadata: { name }, ...rest });
  put("Service", "app", { spec: { clusterIP: "10.96.0.1", ports: [{ port: 80 }], ...service } });
  put("Service", "next", { spec: { clusterIP: "10.96.0.2", ports: [{ port: 80 }] } });
  put("Secret", "identity", { data: secretData(identity) });
  put("Secret", "keyless", { data: secretData({ "tls.crt": identity["tls.crt"] }) });
  return store;
}

function resolved(spec, service) {
  const store = storeWith(service);
  putManifest(store, { kind: "ProxyHost", metadata: { name: "app" }, spec: { domains: ["app.test"], ...spec } });
  const view = viewOf(store, Date.now);
  const { site, unresolved } = resolveHost("default/app", { view, settings: SETTINGS });
  const faults = unresolved.map(({ reason, message }) => `${reason} ${message}`);
  return { view, site, faults, action: site.rules[0].action, host: store.get(PROXY_HOSTS, "default/app") };
}

describe("a port's appProtocol", () => {
  test.for([
    ["kubernetes.io/h2c", {}, "H2c"],
    ["GRPC", {}, "H2c"],
    ["grpc", { protocol: "Http" }, "Http"],
    ["grpc", { protocol: "Https" }, "Https"],
    ["grpc", { http1: true }, "Http"],
    ["kubernetes.io/ws", {}, "Http"],
    ["constructor", {}, "Http"],
    ["https", {}, "Http"],
    ["https", { tls: { insecureSkipVerify: true } }, "Https"],
    ["kubernetes.io/wss", { tls: { serverName: "app.example.com" } }, "Https"],
  ])("%s with %j gives %s", ([appProtocol, fields, protocol]) => {
    const { action } = resolved({ upstream: { service: "app", ...fields } }, { ports: [{ port: 80, appProtocol }] });
    expect(action.backends[0].protocol).toBe(protocol);
  });

  test("https that is not followed is explained", () => {
    const explained = (tls) =>
      explainForward(
        resolved({ upstream: { service: "app", tls } }, { ports: [{ port: 80, appProtocol: "https" }] }).action,
      )[0].detail;
    expect(explained({})).toContain("appProtocol https is not followed");
    expect(explained({ insecureSkipVerify: true })).not.toContain("appProtocol");
  });

  test("https needs no settings for an ExternalName, which a public CA can have signed", () => {
    const service = { externalName: "app.example.com", ports: [{ port: 443, appProtocol: "https" }] };
    expect(resolved({ upstream: { service: "app" } }, service).action.backends[0].protocol).toBe("Https");
  });

  test.for([
    [{}, "H2c"],
    [{ [`${NGINX}/backend-protocol`]: "HTTP" }, "Http"],
  ])("counts for an Ingress with the annotations %j as %s", ([annotations, protocol]) => {
    const store = storeWith({ ports: [{ port: 80, appProtocol: "grpc" }] });
    const spec = { ingressClassName: "charon", rules: [ingressRule("app.test")] };
    putManifest(store, { kind: "Ingress", metadata: { name: "app", annotations }, spec });
    const { site } = resolveHost(`default/${nameFor("app.test")}`, {
      view: viewOf(store, Date.now),
      settings: SETTINGS,
    });
    expect(site.rules[0].action.backends).toMatchObject([{ protocol, pods: "default/app:80" }]);
  });
});

describe("several upstreams", () => {
  const canary = { upstreams: [{ service: "gone" }, { service: "next", weight: 3 }, { service: "app", weight: 6 }] };

  test("one that is missing closes only its own share, and its field is named", () => {
    const { action, faults } = resolved(canary);
    expect(faults).toEqual([expect.stringMatching(/^ServiceNotFound spec\.upstreams\[0\]\.service: /)]);
    expect(explainForward(action).map(({ outcome, detail }) => `${outcome} ${detail.split(":")[0]}`)).toEqual([
      "Depends gone has 10% of the requests, which get 503",
      "Pass next has 30% of the requests",
      "Pass app has 60% of the requests",
    ]);
  });

  test("the route is closed if only those without a weight are left", () => {
    const { action } = resolved({ upstreams: [{ service: "gone" }, { service: "app", weight: 0 }] });
    expect(action).toEqual({ type: "Unavailable" });
  });

  test("the heaviest stands for all in the portal, in a monitor's diagnosis and at an older proxy", () => {
    const { host, view, site } = resolved({ upstream: { service: "next" }, locations: [{ path: "/shop", ...canary }] });
    expect(["/shop", "/"].map((path) => upstreamNameAt(host, path))).toEqual(["app.default", "next.default"]);
    expect(upstreamAt(host, "/shop", view, SETTINGS)).toMatchObject({ host: "10.96.0.1", port: 80 });
    const { value, isEquivalent } = baselineSite(site, SETTINGS);
    expect([JSON.stringify(value).match(/10\.96\.0\.\d/g), isEquivalent]).toEqual([["10.96.0.1", "10.96.0.2"], true]);
  });

  test("each names its Secrets to the cache", () => {
    const upstreams = [{ url: "https://a.test", tls: { caSecret: "ca", clientSecret: "identity" } }];
    expect(PROXY_HOSTS.secrets(resolved({ locations: [{ path: "/a", upstreams }] }).host)).toEqual(["ca", "identity"]);
  });
});

describe("a client certificate", () => {
  const presenting = (clientSecret) => resolved({ upstream: { url: "https://a.test", tls: { clientSecret } } });

  test.for([
    ["absent", /^SecretNotFound spec\.upstream\.tls\.clientSecret: Secret "absent" does not exist/],
    ["keyless", /^InvalidKey spec\.upstream\.tls\.clientSecret: Secret "keyless": tls\.key holds no/],
  ])("in the Secret %s closes the route", ([name, fault]) => {
    expect(presenting(name)).toMatchObject({ action: { type: "Unavailable" }, faults: [expect.stringMatching(fault)] });
  });

  test("closes the route at a proxy that cannot present it", () => {
    const { value, isEquivalent } = baselineSite(presenting("identity").site, SETTINGS);
    expect([JSON.stringify(value).includes("reverse_proxy"), isEquivalent]).toEqual([false, false]);
  });
});

test("an explanation follows the Service's sessionAffinity, which overrides balance", () => {
  const { action } = resolved({ upstream: { service: "app", balance: "RoundRobin" } }, { sessionAffinity: "ClientIP" });
  expect(explainForward(action)[0].detail).toContain("chosen by the client's address");
});

test("an explanation leaves out a URL's path, which may hold a token", () => {
  const [{ detail }] = explainForward(resolved({ upstream: { url: "https://hooks.test/T0KEN" } }).action);
  expect(detail).toBe("https://hooks.test: HTTPS to hooks.test:443");
});
