import { setTimeout as sleep } from "node:timers/promises";
import { describe, test } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { NOTIFICATION_CHANNELS } from "../src/api/notification-channel.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { findCondition } from "../src/api/status.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { PODS } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { startMock } from "./harness/mock-server.ts";
import { chartQueries } from "./harness/monitoring.ts";
import { DENIED, DENYING, pointName, switchableApp, verdict, watch } from "./harness/monitors.ts";
import { testAuthority } from "./harness/pki.ts";

const charon = useCharon({ values: { ...DENYING, monitors: { viaProxyService: true } } });

/** A Webhook channel for all the tenant's monitors. `messages` are those that `answer` accepted. */
async function channel(t, { name = "ops", address, answer, ...spec } = {}) {
  const hook = { answer, messages: [], events: () => hook.messages.map(({ event }) => event) };
  const server = await startMock(async ({ json }) => {
    const refusal = await hook.answer?.();
    if (!refusal) hook.messages.push(json);
    return refusal ?? { status: 204 };
  }, address);
  charon.cleanups.push(server.stop);
  await t.secret(name, { url: `${server.url}/private-path` });
  const defaults = { type: "Webhook", secret: name, monitorSelector: {}, groupWait: "0s" };
  await t.add(NOTIFICATION_CHANNELS, name, { ...defaults, ...spec });
  return Object.assign(hook, server);
}

async function watchedApp(t, spec) {
  const app = await switchableApp(t);
  await watch(t, "app", { url: app.url, ...spec });
  await verdict(t, "app", "Up");
  return app;
}

const askForTest = (t, value = "now") =>
  t.annotate(NOTIFICATION_CHANNELS, "ops", { "charon.dev/check-requested-at": value });

describe.concurrent("alerts", () => {
  test("flapping is told once, and then the messages stop", async ({ expect }) => {
    const t = await charon.tenant();
    const hook = await channel(t);
    let checks = 0;
    const app = await t.upstream("app", {
      handler: (_, response) => response.writeHead(checks++ % 2 ? 500 : 200).end(),
    });
    await watch(t, "app", { url: app.url });
    const reasons = () => hook.messages.map(({ items }) => items[0].reason);
    await expect.poll(reasons).toContain("Flapping");
    const checksWhenTold = checks;
    await expect.poll(() => checks).toBeGreaterThan(checksWhenTold + 3);
    expect(reasons()).toEqual(["UnexpectedStatus", "Up", "UnexpectedStatus", "Up", "UnexpectedStatus", "Flapping"]);
    await t.delete(UPTIME_MONITORS, "app");
  });

  test("each transition goes, in the channel's words, to the channels that it concerns", async ({ expect }) => {
    const [t, stranger] = [await charon.tenant(), await charon.tenant()];
    const named = await channel(t, { monitorSelector: undefined, template: "{{name}} {{ event }} {{reason}}" });
    const downOnly = await channel(t, { name: "down-only", events: ["MonitorDown"] });
    const shared = await channel(stranger, { name: "shared", sharedWith: [t.name] });
    const unselected = await channel(t, { name: "other", monitorSelector: { matchLabels: { tier: "gold" } } });
    const unshared = await channel(stranger);
    const app = await watchedApp(t, { notify: ["ops"] });
    app.code = 500;
    await expect.poll(named.events).toEqual(["MonitorDown"]);
    app.code = 200;
    await expect.poll(shared.events).toEqual(["MonitorDown", "MonitorUp"]);
    await expect.poll(() => t.status(UPTIME_MONITORS, "app")).not.toHaveProperty("pendingAlerts");
    expect(named.messages.map(({ text }) => text)).toEqual(["app MonitorDown UnexpectedStatus", "app MonitorUp Up"]);
    expect([downOnly, unselected, unshared].map((hook) => hook.events())).toEqual([["MonitorDown"], [], []]);
  });

  test("monitors that fall together behind one upstream host are one message", async ({ expect }) => {
    const t = await charon.tenant();
    const hook = await channel(t, { groupWait: "4s" });
    const [nas, lone] = [await switchableApp(t, "nas"), await switchableApp(t, "lone")];
    const urls = { a: `${nas.url}/a`, b: `${nas.url}/b`, c: `${nas.url}/c`, lone: lone.url };
    for (const [name, url] of Object.entries(urls)) await watch(t, name, { url });
    for (const name of Object.keys(urls)) await verdict(t, name, "Up");
    nas.code = lone.code = 500;
    const told = () => hook.messages.map(({ group, items }) => [group, items.map(({ name }) => name).sort()]);
    await expect
      .poll(() => Object.fromEntries(told()))
      .toEqual({ [nas.address]: ["a", "b", "c"], [lone.address]: ["lone"] });
    expect(hook.messages).toHaveLength(2);
  });

  test("a failed delivery shows on the channel, and is tried again no sooner than Retry-After", async ({ expect }) => {
    const t = await charon.tenant();
    const tries = [];
    const answer = () => (tries.push(Date.now()) === 1 ? { status: 429, headers: { "retry-after": "4" } } : undefined);
    const hook = await channel(t, { answer });
    const versions = await t.record(NOTIFICATION_CHANNELS, "ops");
    (await watchedApp(t)).code = 500;
    const message = expect.stringContaining("429");
    await expect
      .poll(() => versions.map(({ status }) => findCondition(status, "Reconciling")))
      .toContainEqual(expect.objectContaining({ reason: "DeliveryFailed", message }));
    await t.until(NOTIFICATION_CHANNELS, "ops", "Ready", { reason: "Delivered" });
    expect(tries[1] - tries[0]).toBeGreaterThanOrEqual(4_000);
    expect(hook.requests.map(({ json }) => json)).toEqual([hook.messages[0], hook.messages[0]]);
  });

  test("a test message is sent once for each request, and a refusal stalls the channel", async ({ expect }) => {
    const t = await charon.tenant();
    const hook = await channel(t, { answer: () => ({ status: 404, json: { message: "no /private-path here" } }) });
    await askForTest(t, "first");
    const { status } = await t.until(NOTIFICATION_CHANNELS, "ops", "Stalled", { reason: "DeliveryFailed" });
    expect(JSON.stringify(status)).not.toContain("private-path");
    hook.answer = undefined;
    await askForTest(t, "second");
    expect((await t.ready(NOTIFICATION_CHANNELS, "ops")).status.lastHandledRequest).toBe("second");
    expect(hook.requests.map(({ json }) => json.event)).toEqual(["Test", "Test"]);
  });

  test("a bad template or Secret, or a missing channel, is named in status", async () => {
    const t = await charon.tenant();
    await watchedApp(t, { notify: ["ops"] });
    await t.until(UPTIME_MONITORS, "app", "Ready", { reason: "NotificationChannelNotFound" });
    await t.create(NOTIFICATION_CHANNELS, "ops", { type: "Slack", secret: "ops" });
    await t.ready(UPTIME_MONITORS, "app");
    await t.until(NOTIFICATION_CHANNELS, "ops", "Reconciling", { reason: "SecretNotFound" });
    await t.secret("ops", { url: "hooks.test/a" });
    await t.until(NOTIFICATION_CHANNELS, "ops", "Stalled", { reason: "InvalidSecret" });
    await t.edit(NOTIFICATION_CHANNELS, "ops", { template: "{{nmae}}" });
    await t.until(NOTIFICATION_CHANNELS, "ops", "Stalled", { reason: "InvalidTemplate" });
  });

  test("a webhook at a denied address is not called", async ({ expect }) => {
    const t = await charon.tenant();
    const hook = await channel(t, { address: DENIED });
    await askForTest(t);
    await t.until(NOTIFICATION_CHANNELS, "ops", "Stalled", { message: expect.stringContaining("outbound.deny") });
    expect(hook.requests).toEqual([]);
  });

  test("certificates that run out or break are told of, Charon's own and monitored ones", async ({ expect }) => {
    const t = await charon.tenant();
    const hook = await channel(t);
    const authority = await testAuthority();
    const [good, ending] = [
      await authority.issue([t.domain()]),
      await authority.issue([t.domain()], { lifetimeMs: 45_000 }),
    ];
    const told = () => hook.messages.flatMap(({ event, items }) => items.map(({ kind }) => `${kind} ${event}`));
    await t.secret("own", good);
    await t.add(CERTIFICATES, "own", { domains: [t.domain()], customSecret: "own", issuer: "none" });
    await t.secret("own", ending);
    await expect.poll(told).toEqual(["Certificate CertificateExpiring"]);
    await t.secret("own", { ...good, "tls.key": ending["tls.key"] });
    await expect.poll(told).toEqual(["Certificate CertificateExpiring", "Certificate CertificateFailed"]);

    const app = await t.upstream("app", { tls: { cert: good["tls.crt"], key: good["tls.key"] } });
    await watch(t, "app", {
      url: app.url,
      request: { insecureSkipVerify: true },
      expect: { certificateValidFor: "999d" },
    });
    await expect.poll(() => told().slice(2)).toEqual(["UptimeMonitor CertificateExpiring"]);
  });

  test("viaProxyService checks a host whose public address is out of reach, by its own name", async () => {
    const t = await charon.tenant();
    const app = await t.upstream();
    await pointName(charon, t.domain(), app.address);
    await t.add(PROXY_HOSTS, "app", { domains: [t.domain()], upstream: { service: "app" }, monitor: false });
    const json = [{ path: "$.headers.host", equals: `${t.domain()}:8443` }];
    await watch(t, "app", { proxyHost: "app", expect: { json } });
    await verdict(t, "app", "Up");
  });
});

test("every metric in the chart's rules and dashboard is exported", async ({ expect }) => {
  const pods = [await charon.leader(), ...charon.cluster.pods("proxy")];
  await charon.fetch("http://nobody.test/");
  const text = (await Promise.all(pods.map((pod) => charon.metrics(pod)))).join("\n");
  // A counter has no series until it first counts, but it is declared.
  const exported = [...text.matchAll(/^(?:# TYPE )?(charon_\w+)/gm)].map(([, name]) => name);
  const named = chartQueries().flatMap((query) => query.match(/charon_\w+/g));
  expect(named).toContain("charon_monitor_up");
  expect(named.filter((name) => !exported.includes(name))).toEqual([]);
});

test("across a handover each transition is one message, whether sent, on its way or waiting", async ({ expect }) => {
  const t = await charon.tenant();
  const release = Promise.withResolvers();
  const sent = await channel(t, { name: "sent" });
  const onItsWay = await channel(t, { name: "on-its-way", answer: () => release.promise });
  const waiting = await channel(t, { name: "waiting", answer: () => ({ status: 500 }) });
  const hooks = [sent, onItsWay, waiting];
  const app = await watchedApp(t);
  app.code = 500;
  await expect.poll(() => hooks.every(({ requests }) => requests.length > 0)).toBe(true);
  const { history } = await t.status(UPTIME_MONITORS, "app");

  const leader = await charon.leader();
  await t.client.delete(PODS, { namespace: RELEASE.namespace, name: leader.name });
  // A leader that did not wait for the answer would be gone by now.
  await sleep(1_000);
  release.resolve();
  await expect.poll(async () => ((await charon.leader()) ?? leader).name).not.toBe(leader.name);
  waiting.answer = undefined;
  await expect.poll(waiting.events).toEqual(["MonitorDown"]);
  expect((await t.status(UPTIME_MONITORS, "app")).history).toEqual(history);

  app.code = 200;
  await expect.poll(() => hooks.map((hook) => hook.events())).toEqual(hooks.map(() => ["MonitorDown", "MonitorUp"]));
});
