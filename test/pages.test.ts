import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, test, vi } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { CONFIG_MAPS } from "../src/api/config-map.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { findCondition } from "../src/api/status.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { applyRestore } from "../src/cli/backup/apply.ts";
import { parseContents } from "../src/cli/backup/contents.ts";
import { unseal } from "../src/cli/backup/envelope.ts";
import { restoreSteps } from "../src/cli/backup/restore-steps.ts";
import { RELEASE } from "../src/local/release.ts";
import { PODS } from "../src/platform/kube/builtin.ts";
import { flawsOf, newTab, startBrowser } from "./harness/browser.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { plainSpec, serve } from "./harness/hosts.ts";
import { switchableApp, verdict, watch } from "./harness/monitors.ts";

const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

const BROWSER = { headers: { accept: "text/html" } };
const OFFICE = "127.0.0.5";
const CLUSTER_ROLES = { apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", plural: "clusterroles" };
/** The first release's role lacks both, and an upgrade may start this operator before it replaces that role. */
const NEW_RESOURCES = ["configmaps", "endpointslices"];
const OWN_PAGES = { errorPages: { configMap: "pages" } };

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });
const pageAt = async (url) => (await charon.fetch(url, BROWSER)).body;

function putPages(t, fields) {
  return t.client.create(CONFIG_MAPS, { metadata: { namespace: t.name, name: "pages" }, ...fields });
}

/** Gives a tenant a Service whose app has stopped, so that its hosts answer 502. */
async function tenantWithStoppedApp() {
  const t = await charon.tenant();
  (await t.upstream()).stop();
  return t;
}

describe.concurrent("pages", () => {
  test("a browser shows the built-in pages styled and without a flaw, under the strictest policy", async ({
    expect,
  }) => {
    const [t, browser] = await Promise.all([tenantWithStoppedApp(), startBrowser(charon)]);
    await t.create(SECURITY_POLICIES, "strict", { headers: { preset: "Paranoid" } });
    const message = `Back at <b>noon</b>.\n${"long".repeat(40)}`;
    const [down, closed] = await Promise.all([
      serve(t, { securityPolicy: "strict" }, "down"),
      serve(t, { maintenance: { enabled: true, message } }, "closed"),
    ]);
    const { page, origins, faults } = await newTab(browser);
    const { port } = charon.cluster.http;
    for (const [url, status, text] of [
      [down, 502, "This site is not responding"],
      [closed, 503, message],
    ]) {
      const answer = await page.goto(`${url}:${port}/`);
      expect(answer.status()).toBe(status);
      expect(await page.locator("main").innerText()).toContain(text);
      expect(await page.locator("code").innerText()).toBe(answer.headers()["x-request-id"]);
      expect(await page.evaluate(() => getComputedStyle(document.body).display)).toBe("grid");
      expect(await flawsOf(page)).toEqual([]);
    }
    expect([faults, origins.size]).toEqual([[], 2]);
  });

  test("a host's own pages follow their ConfigMap, and come back from a backup", async ({ expect }) => {
    const t = await tenantWithStoppedApp();
    const url = `http://${t.domain()}/`;
    await t.create(PROXY_HOSTS, "app", plainSpec(t, OWN_PAGES));
    const message = expect.stringContaining("spec.errorPages.configMap");
    await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "ConfigMapNotFound", message });
    await t.until(PROXY_HOSTS, "app", "Programmed", { status: "True" });
    expect(await pageAt(url)).toContain("This site is not responding");

    await putPages(t, {
      binaryData: { "5XX.html": Buffer.from("\ufeffÜbel {{status}}", "utf16le").toString("base64") },
    });
    await t.ready(PROXY_HOSTS, "app");
    expect([await pageAt(url), (await charon.fetch(url)).body]).toEqual(["Übel 502", "502 Bad Gateway\n"]);

    const [file, env] = [join(charon.cluster.dir, "pages.backup"), { CHARON_BACKUP_PASSPHRASE: "a long passphrase" }];
    const [explained, backup] = await Promise.all([
      cli(charon, ["explain", url, "--from", OFFICE]),
      cli(charon, ["backup", file], env),
    ]);
    expect(explained.stdout).toContain(`ConfigMap ${t.name}/pages has pages for 5xx`);
    expect(backup.code).toBe(0);
    const contents = parseContents(await unseal(await readFile(file), env.CHARON_BACKUP_PASSPHRASE));

    await t.client.patch(CONFIG_MAPS, { namespace: t.name, name: "pages" }, { data: { "502.html": "edited" } });
    await eventually(async () => expect(await pageAt(url)).toBe("edited"));

    // The rest of the backup is left out, since it would undo what the other tests are doing.
    const configMaps = contents.configMaps.filter(({ metadata }) => metadata.namespace === t.name);
    const part = { ...contents, namespaces: [], keys: [], secrets: [], resources: [], configMaps };
    const { steps, faults } = await restoreSteps(t.client, part, true);
    expect(faults).toEqual([]);
    await applyRestore(t.client, part, steps);
    await eventually(async () => expect(await pageAt(url)).toBe("Übel 502"));
  });

  test("in maintenance a host is Ready and says so, and its monitors never go Down", async ({ expect }) => {
    const t = await charon.tenant();
    const app = await switchableApp(t);
    await Promise.all([
      t.create(ACCESS_LISTS, "office", { allow: { addresses: [OFFICE] } }),
      putPages(t, { data: { "maintenance.html": "<p>{{message}}</p>" } }),
    ]);
    const [url] = await Promise.all([serve(t, OWN_PAGES), serve(t, { monitor: true }, "other")]);
    await watch(t, "own", { proxyHost: "app" });
    const monitors = ["own", "other-auto"];
    const untilMonitors = (reason) => Promise.all(monitors.map((name) => verdict(t, name, reason)));
    const untilUp = () => Promise.all(monitors.map((name) => t.until(UPTIME_MONITORS, name, "Up", { status: "True" })));
    const setAll = (maintenance) =>
      Promise.all(["app", "other"].map((name) => t.edit(PROXY_HOSTS, name, { maintenance })));
    await untilUp();

    await setAll({ enabled: true, message: "Back <soon>", bypass: ["office"] });
    const host = await t.until(PROXY_HOSTS, "app", "Ready", { status: "True", reason: "Maintenance" });
    expect(findCondition(host.status, "Protected")).toBeUndefined();
    expect([await pageAt(url), await charon.code(url)]).toEqual(["<p>Back &lt;soon&gt;</p>", 503]);
    expect(await charon.code(url, { from: OFFICE })).toBe(200);
    await untilMonitors("Maintenance");
    app.code = 500;
    const [listed, explained] = await Promise.all([
      charon.cluster.kubectl(["get", "proxyhost", "app", "-n", t.name]),
      cli(charon, ["explain", url, "--from", "127.0.0.1"]),
    ]);
    expect(listed.stdout).toMatch(/True +Maintenance/);
    expect(explained.stdout).toMatch(/Maintenance +Refuse: spec\.maintenance\.enabled.*Refused with 503/s);

    app.code = 200;
    await setAll({ enabled: false });
    for (const { status } of await untilUp()) {
      const states = status.history.map(({ state }) => state).filter((state) => state !== "Pending");
      expect(states.slice(states.indexOf("Up"))).toEqual(["Up", "Maintenance", "Up"]);
    }
    expect(await charon.code(url)).toBe(200);
  });
});

test("an operator without its rights to ConfigMaps and slices routes, and says why pages are missing", async ({
  expect,
}) => {
  const t = await tenantWithStoppedApp();
  const role = { name: `${RELEASE.name}-operator` };
  const { rules } = await t.client.get(CLUSTER_ROLES, role);
  async function allow(verbs) {
    const others = rules.filter(({ resources }) => !resources.some((each) => NEW_RESOURCES.includes(each)));
    const own = verbs.map((verb) => ({ apiGroups: [""], resources: ["configmaps"], verbs: [verb] }));
    await t.client.patch(CLUSTER_ROLES, role, { rules: [...others, ...own] });
  }
  async function expectServedWithoutPages(name) {
    await t.create(PROXY_HOSTS, name, plainSpec(t, { domains: [t.domain(name)], ...OWN_PAGES }));
    await t.until(PROXY_HOSTS, name, "Programmed", { status: "True" });
    await t.until(PROXY_HOSTS, name, "Ready", { reason: "ConfigMapUnreadable" });
    expect(await pageAt(`http://${t.domain(name)}/`)).toContain("This site is not responding");
  }
  await allow(["list", "watch"]);
  await putPages(t, { data: { "5xx.html": "own" } });
  await expectServedWithoutPages("unfetched");

  await allow([]);
  const [{ name }] = charon.cluster.pods("operator");
  await t.client.delete(PODS, { namespace: RELEASE.namespace, name });
  await eventually(async () => expect((await charon.leader())?.name ?? name).not.toBe(name));
  const [doctor] = await Promise.all([cli(charon, ["doctor"]), expectServedWithoutPages("unlisted")]);
  expect(doctor.stdout).toMatch(/The operator may not read [a-z, ]*configmaps[a-z, ]* in the cluster/);

  await allow(["get", "list", "watch"]);
  await t.ready(PROXY_HOSTS, "unlisted");
  expect(await pageAt(`http://${t.domain("unlisted")}/`)).toBe("own");
});
