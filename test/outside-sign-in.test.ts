import { X509Certificate } from "node:crypto";
import { expect, test, vi } from "vitest";
import { findConda } from "../bin/conda.js";
import { SECRETS, SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { useCharon } from "./harness/charon.ts";
import { startIdentityProvider } from "./harness/identity-provider.ts";
import { verdict, watch } from "./harness/monitors.ts";
import { startOauth2Proxy } from "./harness/oauth2-proxy.ts";
import { testAuthority } from "./harness/pki.ts";
import { Visitor } from "./harness/sign-in.ts";

const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

/** Follows the provider's redirects as this person, and returns the first URL that is not the provider's. */
async function signInAt({ issuer, port, ca }, url, person) {
  const visitor = new Visitor(charon, { address: "127.0.0.1", port, ca, headers: { as: person } });
  while (url.startsWith(issuer)) url = new URL((await visitor.fetch(url)).headers.location, url).href;
  return url;
}

test
  .skipIf(!findConda() && !process.env.CHARON_REQUIRE_ALL)
  .concurrent("oauth2-proxy signs a visitor in, and a monitor sees through it while it answers", async () => {
    const t = await charon.tenant();
    const origin = `https://${t.domain()}`;
    await t.upstream();
    await t.create(SECURITY_POLICIES, "sso", {
      forwardAuth: {
        url: `http://oauth2-proxy.${t.name}.svc:4180/oauth2/auth`,
        signInUrl: "/oauth2/start",
        copyHeaders: ["X-Auth-Request-User", "X-Auth-Request-Email"],
      },
    });
    await t.create(PROXY_HOSTS, "app", {
      domains: [t.domain()],
      upstream: { service: "app" },
      securityPolicy: "sso",
      monitor: false,
      locations: [
        { path: "/oauth2", securityPolicy: "", upstream: { service: "oauth2-proxy" } },
        { path: "/open", securityPolicy: "" },
      ],
    });
    const message = expect.stringContaining('spec.forwardAuth.url: Service "oauth2-proxy" does not exist');
    await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "ServiceNotFound", message });
    await vi.waitFor(async () => expect(await charon.code(`${origin}/open`)).toBe(200), 30_000);
    expect(await charon.code(origin)).toBe(503);

    const people = { ann: { email: "ann@example.com", email_verified: true, inIdToken: true } };
    const provider = await startIdentityProvider({ redirectUri: `${origin}/oauth2/callback`, people });
    charon.cleanups.push(provider.stop);
    const service = await t.create(SERVICES, "oauth2-proxy", { ports: [{ port: 4180 }] });
    const oauth2Proxy = await startOauth2Proxy(service.spec.clusterIP, provider);
    charon.cleanups.push(oauth2Proxy.stop);
    await t.ready(PROXY_HOSTS, "app");

    const forged = { "x-auth-request-email": "boss@example.com" };
    const visitor = new Visitor(charon, { headers: forged });
    const wanted = `${origin}/a%20b?x=1&y=%26`;
    const start = new URL((await visitor.fetch(wanted)).headers.location, origin).href;
    const callback = await signInAt(provider, (await visitor.fetch(start)).headers.location, "ann");
    const page = await visitor.open(callback);
    expect(page.url).toBe(wanted);
    expect(page.json().headers).toMatchObject({
      "x-auth-request-user": "ann",
      "x-auth-request-email": "ann@example.com",
    });
    expect((await visitor.fetch(`${origin}/open`)).json().headers).not.toHaveProperty("x-auth-request-email");
    expect(await charon.code(origin, { headers: { ...forged, accept: "application/json" } })).toBe(401);

    await watch(t, "app", { proxyHost: "app", expect: { bodyContains: '"name":"app"' } });
    await verdict(t, "app", "Up");
    await oauth2Proxy.stop();
    expect((await visitor.fetch(wanted)).status).toBe(503);
    expect((await verdict(t, "app", "AuthServiceDown")).diagnosis.summary).toContain("auth service");
  });

test.concurrent("a host admits the certificates of the CA in its Secret, and is closed without one", async () => {
  const t = await charon.tenant();
  const origin = `https://${t.domain()}`;
  const [first, second] = [await testAuthority("First CA"), await testAuthority("Second CA")];
  const { "tls.crt": cert, "tls.key": key } = await first.issue(["phone.test"]);
  await t.upstream();
  await t.secret("devices", { "ca.crt": first.ca });
  const tls = { clientAuth: { caSecret: "devices" } };
  await t.add(PROXY_HOSTS, "app", { domains: [t.domain()], upstream: { service: "app" }, tls, monitor: false });

  await vi.waitFor(async () => expect(await charon.code(origin)).toBe(403), 30_000);
  expect((await charon.fetch(origin, { cert, key })).json().headers).toMatchObject({
    "charon-client-verify": "SUCCESS",
    "charon-client-issuer": expect.stringContaining("CN=First CA"),
    "charon-client-serial": new X509Certificate(cert).serialNumber,
  });
  expect(await charon.code(origin, { cert, key, headers: { host: t.domain("other") } })).toBe(421);
  await watch(t, "app", { proxyHost: "app", expect: { bodyContains: '"charon-client-verify":"NONE"' } });
  await verdict(t, "app", "Up");

  await t.secret("devices", { "ca.crt": second.ca });
  await vi.waitFor(async () => expect(await charon.code(origin, { cert, key })).toBe(403), 30_000);
  await t.delete(SECRETS, "devices");
  const message = expect.stringContaining("spec.tls.clientAuth.caSecret");
  await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "SecretNotFound", message });
  await verdict(t, "app", "RouteClosed");
  expect(await charon.code(origin, { cert, key })).toBe(503);
});

test.concurrent("the API server refuses what could not work", async () => {
  const t = await charon.tenant();
  const tls = { enabled: false, clientAuth: { caSecret: "devices" } };
  const host = t.create(PROXY_HOSTS, "app", { domains: [t.domain()], upstream: { service: "app" }, tls });
  await expect(host).rejects.toThrow("client certificates need HTTPS");
  const policy = (fields) => t.create(SECURITY_POLICIES, "sso", { forwardAuth: { url: "http://sso/", ...fields } });
  await expect(policy({ copyHeaders: ["Content-Length"] })).rejects.toThrow("that the proxy manages");
  await expect(policy({ requestHeaders: { "CDN-Loop": "" } })).rejects.toThrow("that the proxy manages");
  await expect(policy({ signInUrl: "//other.test" })).rejects.toThrow("or a path on the same host");
});
