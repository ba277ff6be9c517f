import { describe, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { SECRETS, SERVICES } from "../src/api/core.ts";
import { MANAGED } from "../src/api/kind.ts";
import { KINDS } from "../src/api/kinds.ts";
import { NOTIFICATION_CHANNELS } from "../src/api/notification-channel.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { findCondition } from "../src/api/status.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { succeeded } from "../src/local/run.ts";
import { EVENTS } from "../src/platform/kube/builtin.ts";
import { WATCHED_INGRESSES as INGRESSES } from "../src/sources/ingress/watched.ts";
import { useCharon } from "./harness/charon.ts";
import { forwardedFor, plainSpec, serve } from "./harness/hosts.ts";
import { testAuthority } from "./harness/pki.ts";

const charon = useCharon({ values: { operator: { replicas: 1, missingReferenceSeconds: 5 }, proxy: { replicas: 1 } } });
const ALLOW = "nginx.ingress.kubernetes.io/whitelist-source-range";
const SOON = { timeout: 30_000 };

describe.concurrent("the stock roles", () => {
  test.for([
    ["view", "no"],
    ["edit", "yes"],
    ["admin", "yes"],
  ])("%s reads every namespaced kind, and whether it writes them is %s", async ([role, writes], { expect }) => {
    const t = await charon.tenant();
    const kubectl = (...args) => charon.cluster.kubectl(["--namespace", t.name, ...args]);
    succeeded("kubectl", await kubectl("create", "rolebinding", role, `--clusterrole=${role}`, `--user=${role}`));
    const may = async (...question) => (await kubectl("auth", "can-i", ...question, `--as=${role}`)).stdout.trim();
    await expect.poll(() => may("list", "proxyhosts.charon.dev"), SOON).toBe("yes");
    for (const { plural, namespaced } of KINDS) {
      const answers = await Promise.all([may("list", `${plural}.charon.dev`), may("create", `${plural}.charon.dev`)]);
      expect(answers, plural).toEqual(namespaced ? ["yes", writes] : ["no", "no"]);
    }
    expect(await may("patch", "proxyhosts.charon.dev", "--subresource=status")).toBe("no");
  });
});

describe.concurrent("a missing reference", () => {
  const waitsIn = (versions) => versions.map(({ status }) => findCondition(status, "Reconciling"));

  test("is awaited, then Stalled, and Ready by itself once the Service exists", async ({ expect }) => {
    const t = await charon.tenant();
    const versions = await t.record(PROXY_HOSTS, "app");
    await t.create(PROXY_HOSTS, "app", plainSpec(t));
    await expect.poll(() => waitsIn(versions)).toContainEqual(expect.objectContaining({ reason: "ServiceNotFound" }));
    const { status } = await t.until(PROXY_HOSTS, "app", "Stalled", { reason: "ServiceNotFound" });
    expect(findCondition(status, "Reconciling")).toBeUndefined();
    await t.upstream();
    await t.ready(PROXY_HOSTS, "app");
    expect(await charon.code(`http://${t.domain()}/`)).toBe(200);
  });

  test("stalls other kinds too, and an edit starts the wait anew", async ({ expect }) => {
    const t = await charon.tenant();
    await t.create(NOTIFICATION_CHANNELS, "chat", { type: "Webhook", secret: "hok" });
    await t.until(NOTIFICATION_CHANNELS, "chat", "Stalled", { reason: "SecretNotFound" });
    const versions = await t.record(NOTIFICATION_CHANNELS, "chat");
    await t.edit(NOTIFICATION_CHANNELS, "chat", { secret: "hook" });
    const message = expect.stringContaining('"hook"');
    await expect.poll(() => waitsIn(versions)).toContainEqual(expect.objectContaining({ message }));
  });
});

describe.concurrent("after a restore that strips owner references", () => {
  const strip = (t, kind, name) =>
    t.client.patch(kind, { namespace: t.name, name }, { metadata: { ownerReferences: null } });
  const ownerOf = async (t, kind, name) => (await t.get(kind, name)).metadata.ownerReferences?.[0].kind;

  test("an Ingress's objects are adopted, and a tightened allow list counts", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream();
    const backend = { service: { name: "app", port: { number: 8080 } } };
    const rules = [{ host: t.domain(), http: { paths: [{ path: "/", pathType: "Prefix", backend }] } }];
    await t.create(
      INGRESSES,
      "web",
      { ingressClassName: "charon", rules },
      { annotations: { [ALLOW]: "192.0.2.0/24" } },
    );
    const answer = (client) => charon.code(`http://${t.domain()}/`, forwardedFor(client));
    await expect.poll(() => answer("192.0.2.9"), SOON).toBe(200);
    for (const kind of [ACCESS_LISTS, PROXY_HOSTS]) {
      // The copies are written after the Ingress is served.
      const copies = () => t.client.list(kind, { namespace: t.name });
      await expect.poll(copies, SOON).toHaveLength(1);
      const [{ metadata }] = await copies();
      await strip(t, kind, metadata.name);
      await expect.poll(() => ownerOf(t, kind, metadata.name), SOON).toBe("Ingress");
    }
    await t.annotate(INGRESSES, "web", { [ALLOW]: "192.0.2.1/32" });
    await expect.poll(async () => [await answer("192.0.2.9"), await answer("192.0.2.1")], SOON).toEqual([403, 200]);
  });

  test("a host that no source asks for any more is kept, and an Event says so", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream();
    await t.add(PROXY_HOSTS, "left", plainSpec(t), { labels: MANAGED });
    const orphaned = async () =>
      (await t.client.list(EVENTS, { fieldSelector: "reason=Orphaned" })).map(
        ({ involvedObject }) => involvedObject.name,
      );
    await expect.poll(orphaned, SOON).toContain("left");
    expect(await orphaned()).not.toContain("charon-portal");
    expect(await charon.code(`http://${t.domain()}/`)).toBe(200);
  });

  test("an annotated Service's host is adopted", async ({ expect }) => {
    const t = await charon.tenant();
    await t.upstream();
    await t.annotate(SERVICES, "app", { "charon.dev/domains": t.domain() });
    await t.ready(PROXY_HOSTS, "app-service");
    await strip(t, PROXY_HOSTS, "app-service");
    await expect.poll(() => ownerOf(t, PROXY_HOSTS, "app-service"), SOON).toBe("Service");
  });

  test("automatic objects that come back before their host wait for it, and keep their certificate", async ({
    expect,
  }) => {
    const t = await charon.tenant();
    await t.upstream();
    const spec = { tls: { enabled: true }, monitor: true };
    const url = await serve(t, spec);
    const made = await Promise.all([CERTIFICATES, UPTIME_MONITORS].map((kind) => t.ready(kind, "app-auto")));
    await t.delete(PROXY_HOSTS, "app");
    // The garbage collector may be quicker than the operator, which adopts these objects for as long as it sees the host.
    await expect.poll(() => charon.code(url.replace("https", "http")), SOON).toBe(404);
    const restored = [];
    for (const [index, kind] of [CERTIFICATES, UPTIME_MONITORS].entries()) {
      await expect.poll(() => t.get(kind, "app-auto"), SOON).toBeUndefined();
      restored.push([
        kind,
        await t.create(kind, "app-auto", made[index].spec, { labels: made[index].metadata.labels }),
      ]);
    }
    await t.until(UPTIME_MONITORS, "app-auto", "Ready", { reason: "ProxyHostNotFound" });
    await serve(t, spec);
    for (const [kind, { metadata }] of restored) {
      await expect.poll(() => ownerOf(t, kind, "app-auto"), SOON).toBe("ProxyHost");
      expect((await t.get(kind, "app-auto")).metadata.uid).toBe(metadata.uid);
    }
    expect((await t.ready(CERTIFICATES, "app-auto")).status.serial).toBe(made[0].status.serial);
  });

  test("the last good copy of a custom certificate still follows it", async ({ expect }) => {
    const t = await charon.tenant();
    const authority = await testAuthority();
    await t.secret("own", await authority.issue([t.domain()]));
    await t.add(CERTIFICATES, "own", { domains: [t.domain()], customSecret: "own", issuer: "none" });
    const copy = async () => (await t.get(SECRETS, "own-last-good"))?.data["tls.crt"];
    await expect.poll(copy, SOON).toBeDefined();
    const before = await copy();
    await strip(t, SECRETS, "own-last-good");
    await t.secret("own", await authority.issue([t.domain()]));
    await expect.poll(copy, SOON).not.toBe(before);
  });
});
