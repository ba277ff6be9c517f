import { describe, test } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS } from "../src/api/core.ts";
import { DNS_PROVIDERS } from "../src/api/dns-provider.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { addProvider, issued, useAcme } from "./harness/acme.ts";

// This CA always reuses an account's authorizations, as Let's Encrypt does for some days.
const { charon, ca, hostZone } = useAcme({ pebble: { env: { PEBBLE_AUTHZREUSE: "100" } } });
const site = (domain, tls = {}) => ({ domains: [domain], redirect: { to: "https://a.test" }, monitor: false, tls });
const served = async (domain) => (await charon.fetch(`https://${domain}/`)).certificate.serialNumber;
const twoTenants = async () => [await charon.tenant(), await charon.tenant()];

describe.concurrent("ACME and other namespaces' names", () => {
  test("HTTP-01 is refused for a name that another namespace serves", async ({ expect }) => {
    const [a, b] = await twoTenants();
    await a.add(PROXY_HOSTS, "app", site(a.domain(), { issuer: "internal" }));
    await b.create(CERTIFICATES, "app", { domains: [a.domain()] });
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    expect(ca.orders(a.domain())).toEqual([]);
  });

  test("a name from the internal CA cannot be carried over to a public one", async ({ expect }) => {
    const [a, b] = await twoTenants();
    await b.add(CERTIFICATES, "app", { domains: [a.domain()], issuer: "internal" });
    await a.add(PROXY_HOSTS, "app", site(a.domain(), { issuer: "internal" }));
    await b.edit(CERTIFICATES, "app", { issuer: "pebble" });
    await b.until(CERTIFICATES, "app", "Issued", { reason: "DomainConflict" });
    expect(ca.orders(a.domain())).toEqual([]);
  });

  test("an order is dropped when another namespace begins to serve its name", async ({ expect }) => {
    const [a, b] = await twoTenants();
    const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
    ca.hooks.set(a.domain(), async (step) => {
      if (step !== "challenge") return;
      reached.resolve();
      await released.promise;
    });
    await b.create(CERTIFICATES, "app", { domains: [a.domain()] });
    await reached.promise;
    await a.add(PROXY_HOSTS, "app", site(a.domain(), { issuer: "internal" }));
    released.resolve();
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    expect(await b.get(SECRETS, "app-tls")).toBeUndefined();
  });

  test("a wildcard that is proven by DNS-01 is issued over another's host, and serves it", async ({ expect }) => {
    const [a, platform] = await twoTenants();
    const bind = await hostZone(`${a.name}.test`);
    await a.add(PROXY_HOSTS, "app", site(a.domain(), { issuer: "internal" }));
    await addProvider(platform, bind);
    await platform.create(CERTIFICATES, "app", { domains: [a.domain("*")], dnsProvider: "dns", sharedWith: ["*"] });
    const { serial } = await issued(platform);
    await expect.poll(() => served(a.domain())).toBe(serial);
    await expect.poll(() => a.get(CERTIFICATES, "app-auto")).toBeUndefined();

    // The CA reuses its authorization for this one, and the host goes on accepting it.
    await platform.edit(CERTIFICATES, "app", { keyType: "ECDSA384" });
    const renewed = await issued(platform);
    expect(renewed.serial).not.toBe(serial);
    await expect.poll(() => served(a.domain())).toBe(renewed.serial);
    await expect.poll(bind.txt).toEqual([]);
  });

  test("a DNSProvider without the public zone gets nothing from the owner's authorization", async ({ expect }) => {
    const [a, b] = await twoTenants();
    const zone = `${a.name}.test`;
    await addProvider(a, await hostZone(zone));
    await a.add(PROXY_HOSTS, "app", site(a.domain(), { dnsProvider: "dns" }));
    await addProvider(b, await hostZone(zone, { hidden: true }), { propagationTimeout: "1s" });
    await b.ready(DNS_PROVIDERS, "dns");
    await b.create(CERTIFICATES, "app", { domains: [a.domain()], dnsProvider: "dns", sharedWith: ["*"] });
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    expect(await b.get(SECRETS, "app-tls")).toBeUndefined();
    expect(ca.orders(a.domain())).toHaveLength(1);
  });

  test("nor does it get a wildcard that the owner has proven and that no host serves", async ({ expect }) => {
    const [a, b] = await twoTenants();
    const zone = `${a.name}.test`;
    const spec = { domains: [a.domain("*")], dnsProvider: "dns" };
    await addProvider(a, await hostZone(zone));
    await a.create(CERTIFICATES, "app", spec);
    await issued(a);
    await addProvider(b, await hostZone(zone, { hidden: true }), { propagationTimeout: "1s" });
    await b.ready(DNS_PROVIDERS, "dns");
    await b.create(CERTIFICATES, "app", spec);
    await b.until(CERTIFICATES, "app", "Stalled", { reason: "DomainConflict" });
    expect(await b.get(SECRETS, "app-tls")).toBeUndefined();
  });
});

test("a namespace whose orders hang does not hold up another's", async ({ expect }) => {
  const [busy, t] = await twoTenants();
  const hanging = new Set();
  for (let n = 0; n < 70; n++) {
    ca.hooks.set(busy.domain(`n${n}`), () => new Promise(() => hanging.add(n)));
    await busy.create(CERTIFICATES, `n${n}`, { domains: [busy.domain(`n${n}`)] });
  }
  await expect.poll(() => hanging.size).toBeGreaterThanOrEqual(32);
  await t.create(CERTIFICATES, "app", { domains: [t.domain()] });
  await issued(t);
  expect(hanging.size).toBe(32);
});
