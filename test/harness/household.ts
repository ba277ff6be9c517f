import { hashSync } from "bcryptjs";
import { TOTP } from "otpauth";
import { expect } from "vitest";
import { ACCESS_LISTS } from "../../src/api/access-list.ts";
import { CERTIFICATES } from "../../src/api/certificate.ts";
import { NAMESPACES, SECRETS, secretText } from "../../src/api/core.ts";
import { DNS_PROVIDERS } from "../../src/api/dns-provider.ts";
import { NOTIFICATION_CHANNELS } from "../../src/api/notification-channel.ts";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../../src/api/security-policy.ts";
import { DAY, SECOND } from "../../src/api/units.ts";
import { UPTIME_MONITORS } from "../../src/api/uptime-monitor.ts";
import { WATCHED_INGRESSES } from "../../src/sources/ingress/watched.ts";
import { Tenant } from "./charon.ts";
import { verdict, watch } from "./monitors.ts";
import { testAuthority } from "./pki.ts";
import { untilGuardsKnown, untilUserKnown } from "./replicas.ts";
import { addUser, portalUrl, system, Visitor } from "./sign-in.ts";

/** A household has something of every kind, and so makes a release store everything that a later one must open. */
const NAMESPACE = "home";
const PORTAL = "https://charon.localhost";
const HOSTS = ["internal", "acme", "custom"];
const YEARS_30 = 30 * 365 * DAY;

/** Certificates from this Pebble do not come up for renewal while a recording of them is in use. */
export const LASTING_PEBBLE = {
  config: { profiles: { default: { description: "30 years", validityPeriod: YEARS_30 / SECOND } } },
};

const fieldIn = ({ body }, name) => new RegExp(`name="${name}" value="([^"]+)"`).exec(body)?.[1];
const secretValue = async (charon, name, key) => secretText(await system(charon).get(SECRETS, name), key);

/** The namespace, with the app that its hosts serve. */
export async function moveIn(charon) {
  await charon.cluster.client.create(NAMESPACES, { metadata: { name: NAMESPACE } });
  const home = new Tenant(charon, NAMESPACE);
  return { home, app: await home.upstream() };
}

async function addHosts(home) {
  const host = (name, spec) =>
    home.add(PROXY_HOSTS, name, { domains: [home.domain(name)], upstream: { service: "app" }, ...spec });
  const authority = await testAuthority();
  await home.secret("custom", await authority.issue([home.domain("custom")], { lifetimeMs: YEARS_30 }));
  await home.secret("passwords", { auth: `guest:${hashSync("a guest's password", 5)}` });
  await home.secret("hook", { url: "http://app.home.svc.cluster.local:8080/" });
  await home.create(CERTIFICATES, "custom", {
    domains: [home.domain("custom")],
    customSecret: "custom",
    issuer: "none",
  });
  await home.add(ACCESS_LISTS, "guests", { basicAuth: { secret: "passwords" } });
  await home.add(SECURITY_POLICIES, "strict", { blockExploits: true, headers: { preset: "Basic" } });
  await home.add(DNS_PROVIDERS, "by-hand", { type: "Manual" });
  await home.add(NOTIFICATION_CHANNELS, "hook", { type: "Webhook", secret: "hook" });
  const backend = { service: { name: "app", port: { number: 8080 } } };
  const rules = [{ host: home.domain("ingress"), http: { paths: [{ path: "/", pathType: "Prefix", backend }] } }];
  await home.create(WATCHED_INGRESSES, "ingress", { ingressClassName: "charon", rules });
  await Promise.all([
    host("internal", { securityPolicy: "strict" }),
    host("acme", { tls: { issuer: "pebble" } }),
    host("custom", { monitor: false }),
    host("guests", { accessLists: ["guests"] }),
    host("private", { login: true }),
  ]);
  return authority.ca;
}

async function addPeople(charon) {
  await portalUrl(charon);
  const [given, admin] = await Promise.all([
    addUser(charon, "given", { access: { default: "Allow" } }),
    addUser(charon, "admin", { role: "Admin" }),
  ]);
  const visitor = new Visitor(charon);
  await visitor.signIn(`${PORTAL}/account`, admin);
  const [apiKey] = /charon_admin_\w+/.exec((await visitor.submit(`${PORTAL}/account/keys`, { name: "ci" })).body);
  const password = "a password that the admin chose";
  await visitor.submit(`${PORTAL}/account/password`, { current: admin.password, password });
  await untilUserKnown(charon, "admin");
  const page = await visitor.open(`${PORTAL}/account/totp`);
  const totp = /<code>([A-Z2-7 ]+)</.exec(page.body)[1].replaceAll(" ", "");
  // A code works once, so the earliest one that counts is spent here, and the later ones are left for the checks.
  const code = new TOTP({ secret: totp }).generate({ timestamp: Date.now() - 25_000 });
  expect((await visitor.submit(`${PORTAL}/account/totp`, { pending: fieldIn(page, "pending"), code })).status).toBe(
    200,
  );
  await expect.poll(() => secretValue(charon, "charon-audit", "records")).toContain("totp-added");
  return { given, admin: { email: admin.email, password, totp, apiKey } };
}

async function addHistory(home, app) {
  await watch(home, "app", { url: "http://app.home.svc.cluster.local:8080/watched", failureThreshold: 2 });
  await verdict(home, "app", "Up");
  app.handler = (request, response) => response.writeHead(request.url === "/watched" ? 500 : 200).end();
  await expect.poll(async () => (await home.status(UPTIME_MONITORS, "app")).state).toBe("Down");
  app.handler = undefined;
  return (await verdict(home, "app", "Up")).history;
}

/** Fills the household, and returns what must be true of it ever after. */
export async function furnish(charon, { home, app }) {
  const [customCa, people] = await Promise.all([addHosts(home), addPeople(charon)]);
  const ca = charon.ca + customCa;
  const certificates = {};
  for (const name of HOSTS) {
    const { serialNumber, valid_from, valid_to } = (await charon.fetch(`https://${home.domain(name)}/`, { ca }))
      .certificate;
    // Renewal comes no sooner than half way through.
    certificates[name] = { serialNumber, keptUntil: (Date.parse(valid_from) + Date.parse(valid_to)) / 2 };
  }
  const acmeAccounts = (await system(charon).get(SECRETS, "charon-acme-accounts")).data;
  return { ca, certificates, acmeAccounts, ...people, history: await addHistory(home, app) };
}

async function expectCertificates(charon, home, { certificates, acmeAccounts }) {
  for (const [name, { serialNumber, keptUntil }] of Object.entries(certificates)) {
    await home.ready(PROXY_HOSTS, name);
    const { status, certificate } = await charon.fetch(`https://${home.domain(name)}/`);
    expect(status, name).toBe(200);
    // The internal CA's certificate is due for renewal some weeks after a recording. It must still be of the same CA.
    if (Date.now() < keptUntil) expect(certificate.serialNumber, name).toBe(serialNumber);
  }
  expect((await system(charon).get(SECRETS, "charon-acme-accounts")).data).toMatchObject(acmeAccounts);
}

async function expectSecondFactor(charon, admin) {
  const visitor = new Visitor(charon);
  const pending = fieldIn(await visitor.signIn(`${PORTAL}/account`, admin), "pending");
  expect([typeof pending, (await visitor.fetch(`${PORTAL}/account`)).status]).toEqual(["string", 302]);
  const { lastStep } = JSON.parse(await secretValue(charon, "charon-user-admin", "account")).totp;
  const step = Math.max(lastStep + 1, Math.floor(Date.now() / 30_000));
  await expect.poll(() => Date.now() / 30_000, { timeout: 60_000 }).toBeGreaterThan(step - 1);
  const code = new TOTP({ secret: admin.totp }).generate({ timestamp: step * 30_000 });
  await visitor.submit(`${PORTAL}/login/code`, { pending, code });
  expect((await visitor.fetch(`${PORTAL}/account`)).status).toBe(200);
  expect((await visitor.open(`${PORTAL}/audit`)).body).toContain("api-key-created");
}

/** Checks all that `furnish` returned but the uptime, which a backup does not hold. */
export async function expectIntact(charon, proof) {
  const home = new Tenant(charon, NAMESPACE);
  charon.ca = proof.ca;
  await expectCertificates(charon, home, proof);
  await Promise.all([portalUrl(charon), home.ready(PROXY_HOSTS, "guests"), home.ready(PROXY_HOSTS, "private")]);
  for (const name of ["given", "admin"]) await untilUserKnown(charon, name);
  await untilGuardsKnown(charon, `https://${home.domain("private")}/`);
  const guests = (auth) => charon.code(`https://${home.domain("guests")}/`, { auth });
  expect([await guests("guest:wrong"), await guests("guest:a guest's password")]).toEqual([401, 200]);
  expect((await new Visitor(charon).signIn(`https://${home.domain("private")}/`, proof.given)).json().name).toBe("app");
  await expectSecondFactor(charon, proof.admin);
  const headers = { authorization: `Bearer ${proof.admin.apiKey}` };
  expect(await charon.code(`${PORTAL}/api/v1/hosts`, { headers })).toBe(200);
}

export async function expectUptime(charon, { history }) {
  const home = new Tenant(charon, NAMESPACE);
  const request = new Date().toISOString();
  await home.annotate(UPTIME_MONITORS, "app", { "charon.dev/check-requested-at": request });
  await expect.poll(async () => (await home.status(UPTIME_MONITORS, "app")).lastHandledRequest).toBe(request);
  expect(history.map(({ state }) => state)).toEqual(expect.arrayContaining(["Up", "Down"]));
  expect(await home.status(UPTIME_MONITORS, "app")).toMatchObject({ state: "Up", history });
}
