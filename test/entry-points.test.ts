import { describe, expect, test, vi } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { INGRESSES } from "../src/sources/ingress/ingress.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { plainSpec } from "./harness/hosts.ts";
import { addUser, portalUrl, system, Visitor } from "./harness/sign-in.ts";
import { ingressRule } from "./harness/store.ts";

const ports = { http: 8081, https: 8444 };
const charon = useCharon({
  values: {
    operator: { replicas: 1 },
    proxy: { replicas: 1 },
    monitors: { viaProxyService: true },
    entryPoints: { internal: { service: { ports }, ingressClasses: ["internal"] } },
  },
});

const internalAddress = async () => (await system(charon).get(SERVICES, "charon-proxy-internal")).spec.clusterIP;

async function inside(url, options) {
  const port = url.startsWith("https") ? ports.https : ports.http;
  return charon.fetch(url, { ...options, address: await internalAddress(), port });
}

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 });

describe.concurrent("with the entry point internal", () => {
  test("a host there is served, certified, monitored and explained, and does not exist at the default one", async () => {
    const t = await charon.tenant();
    await t.upstream();
    const spec = { domains: [t.domain()], entryPoints: ["internal"], upstream: { service: "app" } };
    const { status } = await t.add(PROXY_HOSTS, "app", { ...spec, tls: { issuer: "pebble" } });
    const url = `https://${t.domain()}:${ports.https}`;
    expect(status).toMatchObject({ url, addresses: [await internalAddress()], entryPoints: ["internal"] });
    expect((await inside(url)).status).toBe(200);
    expect((await inside(`http://${t.domain()}/a`)).headers.location).toBe(`${url}/a`);
    const outside = await charon.fetch(url, { rejectUnauthorized: false });
    expect([outside.status, outside.certificate.subject.CN]).toEqual([404, "Charon placeholder"]);
    await eventually(async () => expect((await t.status(UPTIME_MONITORS, "app-auto"))?.state).toBe("Up"));

    const { code, stdout } = await cli(charon, ["explain", url, "--from=192.0.2.1", "--entry-point=default"]);
    expect([code, stdout]).toEqual([1, expect.stringContaining("at the entry point default")]);
  });

  test("a browser signs in to a host there, through the portal at the default one", async () => {
    const t = await charon.tenant();
    await t.upstream();
    const spec = plainSpec(t, { entryPoints: ["internal"], login: true, tls: {} });
    const [{ status }, user] = await Promise.all([
      t.add(PROXY_HOSTS, "app", spec),
      addUser(charon, "ada", { role: "Admin" }),
      portalUrl(charon),
    ]);
    const fetch = (url, options) => (url.startsWith(status.url) ? inside(url, options) : charon.fetch(url, options));
    const page = await new Visitor({ fetch }).signIn(`${status.url}/`, user);
    expect(page.json().headers["x-forwarded-user"]).toBe(user.email);
  });

  test("an Ingress of its class gets its address, and no tenant's host leads to it from outside", async () => {
    const [t, other, address] = await Promise.all([charon.tenant(), charon.tenant(), internalAddress()]);
    await t.upstream();
    await t.create(INGRESSES, "app", {
      ingressClassName: "internal",
      rules: [ingressRule(t.domain(), "/", "app", 8080)],
    });
    await eventually(async () => {
      expect((await t.status(INGRESSES, "app")).loadBalancer.ingress).toEqual([{ ip: address }]);
      expect((await inside(`http://${t.domain()}`)).status).toBe(200);
    });
    expect(await charon.code(`http://${t.domain()}`)).toBe(404);

    const upstream = { url: `http://${address}:${ports.http}`, hostHeader: t.domain() };
    await other.add(PROXY_HOSTS, "app", plainSpec(other, { entryPoints: ["default", "internal"], upstream }));
    expect((await inside(`http://${other.domain()}`)).status).toBe(200);
    expect(await charon.code(`http://${other.domain()}`)).toBe(404);
  });

  test("its default site answers unknown names and addresses, and gets no certificate or monitor", async () => {
    const home = system(charon);
    const spec = { domains: ["*"], entryPoints: ["internal"], redirect: { to: "https://intranet.test" } };
    await expect(home.create(PROXY_HOSTS, "mixed", { ...spec, domains: ["*", "a.test"] })).rejects.toThrow(
      "only domain",
    );
    await home.add(PROXY_HOSTS, "rest", spec);
    for (const url of ["http://unknown.test", "https://unknown.test", `http://${await internalAddress()}`]) {
      const options = { rejectUnauthorized: false, servername: "" };
      expect((await inside(url, options)).headers.location).toMatch(/^https:\/\/intranet\.test/);
      expect(await charon.code(url, options)).toBe(404);
    }
    // A later host's automatic objects are made after any that the default site would get.
    await home.add(PROXY_HOSTS, "later", { ...spec, domains: ["later.test"] });
    await eventually(async () => expect(await home.get(UPTIME_MONITORS, "later-auto")).toBeDefined());
    for (const kind of [CERTIFICATES, UPTIME_MONITORS]) expect(await home.get(kind, "rest-auto")).toBeUndefined();
  });

  test("the CRD cannot lose the field, which would make every host public", async () => {
    const path = "/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties/entryPoints";
    const patch = ["patch", "crd/proxyhosts.charon.dev", "--dry-run=server", "--type=json", "-p"];
    const without = (field) => charon.cluster.kubectl([...patch, JSON.stringify([{ op: "remove", path: field }])]);
    expect((await without(path)).stderr).toContain("this CRD lacks spec.entryPoints");
    expect((await without(`${path}/description`)).code).toBe(0);
  });
});
