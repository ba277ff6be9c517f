import { expect, test } from "vitest";
import { testAuthority } from "../../../test/harness/pki.ts";
import { putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { secretData } from "../../api/core.ts";
import { forwardAuth } from "../../api/forward-auth.ts";
import { explain } from "../../dataplane/explain/explain.ts";
import { planHost } from "../../dataplane/plan/host.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { resolveAuthService } from "./forward-auth.ts";

function world(settings = {}, ...manifests) {
  const store = new Store();
  for (const [name, clusterIP] of Object.entries({ sso: "10.96.0.20", headless: "None", denied: "127.0.0.9" }))
    putManifest(store, {
      kind: "Service",
      metadata: { name, namespace: "auth" },
      spec: { clusterIP, ports: [{ port: 80 }] },
    });
  for (const manifest of manifests) putManifest(store, manifest);
  return { view: viewOf(store, Date.now), settings: { ...SETTINGS, ...settings }, bans: [] };
}

const resolve = (spec, context = world()) => resolveAuthService(forwardAuth.parse(spec), "auth", context);

test.each([
  ["http://sso.auth.svc/check", "10.96.0.20:80"],
  ["http://SSO.auth.svc.cluster.local./", "10.96.0.20:80"],
  ["http://headless.auth.svc:9091", "headless.auth.svc:9091"],
  ["https://sso.auth.svc.example.com", "sso.auth.svc.example.com:443"],
  ["http://[fd00::1]:8080?x=1", "[fd00::1]:8080"],
])("%s is dialled at %s", (url, address) => {
  expect(resolve({ url })).toMatchObject({ address, deniedNetworks: SETTINGS.deniedNetworks });
});

test.each([
  [{ url: "http://nobody.auth.svc" }, "ServiceNotFound", "url"],
  [{ url: "http://sso.auth.svc:9091" }, "PortNotFound", "url"],
  [{ url: "http://denied.auth.svc" }, "AddressDenied", "url"],
  [{ url: "http://0x7f000009/" }, "AddressDenied", "url"],
  [{ url: "http://sso:99999/" }, "InvalidURL", "url"],
  [{ url: "http://sso/", signInUrl: "/.//other.test" }, "InvalidURL", "signInUrl"],
  [{ url: "https://sso/", caSecret: "nowhere" }, "SecretNotFound", "caSecret"],
])("%o is the fault %s", (spec, reason, field) => {
  expect(resolve(spec)).toMatchObject({ reason, message: expect.stringContaining(`spec.forwardAuth.${field}: `) });
});

test("a Service in a namespace that is not watched is left to DNS", () => {
  const context = world({ watchNamespaces: ["default"] });
  expect(resolve({ url: "http://nobody.auth.svc" }, context).address).toBe("nobody.auth.svc:80");
});

test("the CA comes from the policy's namespace, and the sign-in URL becomes ASCII", async () => {
  const data = secretData({ "ca.crt": (await testAuthority()).ca });
  const context = world({}, { kind: "Secret", metadata: { name: "ca", namespace: "auth" }, data });
  const service = resolve({ url: "https://sso", caSecret: "ca", signInUrl: "https://tür.test/ö?ä" }, context);
  expect(service).toMatchObject({ roots: [expect.any(String)], signInUrl: "https://xn--tr-xka.test/%C3%B6?%C3%A4" });
});

test.each([
  { url: "http://user:secret@sso/" },
  { url: "sso.auth.svc" },
  { signInUrl: "//other.test" },
  { signInUrl: "javascript:alert(1)" },
  { copyHeaders: ["content-LENGTH"] },
  { copyHeaders: ["Set-Cookie"] },
  { copyHeaders: ["Charon-Client-Subject"] },
  { requestHeaders: { "CDN-Loop": "" } },
])("%o is refused", (fields) => {
  expect(forwardAuth.safeParse({ url: "http://sso/", ...fields }).success).toBe(false);
});

function guarded(url, settings) {
  const locations = [{ path: "/admin", securityPolicy: "sso" }];
  return world(
    settings,
    { kind: "SecurityPolicy", metadata: { name: "sso" }, spec: { forwardAuth: { url, copyHeaders: ["Remote-User"] } } },
    { kind: "ProxyHost", metadata: { name: "a" }, spec: { domains: ["a.test"], respond: { status: 204 }, locations } },
  );
}

test("explain shows the auth service without its query, also while every security module is off", () => {
  const ask = (path, context) =>
    explain({ https: true, domain: "a.test", path, client: { address: "192.0.2.1" } }, context);
  const modules = Object.fromEntries(Object.keys(SETTINGS.security.modules).map((module) => [module, false]));
  const off = guarded("http://sso.auth.svc/check?key=secret", { security: { ...SETTINGS.security, modules } });
  expect(ask("/admin", off).steps[0]).toEqual({
    gate: "ForwardAuth",
    outcome: "Depends",
    detail: "default/sso: only requests that http://sso.auth.svc/check admits",
  });
  const broken = guarded("http://nobody.auth.svc");
  expect(ask("/admin", broken)).toMatchObject({ verdict: "Refused", status: 503 });
  expect(ask("/", broken).verdict).toBe("Admitted");
});

test("a proxy that cannot remove the client's copies of the headers serves none of the host", () => {
  const [site] = planHost("default/a", guarded("http://sso.auth.svc")).rows;
  const { value, isEquivalent } = site.substitute();
  expect([isEquivalent, JSON.stringify(value).match(/"status_code":\d+/g)]).toEqual([false, ['"status_code":503']]);
});
