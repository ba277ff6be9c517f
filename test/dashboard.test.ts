import { beforeAll, expect, test } from "vitest";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { LANGUAGES } from "../src/features/portal/pages/language.ts";
import { flawsOf, newTab, startBrowser } from "./harness/browser.ts";
import { useCharon } from "./harness/charon.ts";
import { serve } from "./harness/hosts.ts";
import { switchableApp, verdict, watch } from "./harness/monitors.ts";
import { untilGuardsKnown } from "./harness/replicas.ts";
import { addUser, portalUrl, Visitor } from "./harness/sign-in.ts";

const MARKUP = "<i>marked</i>";

const charon = useCharon();
let [t, app, portal, browser, wiki, admin, member, guest, tab] = [];

async function signIn(page, url, { email, password }) {
  await page.goto(url);
  await page.getByLabel("Email").fill(email);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
  await page.waitForURL(url);
}

beforeAll(async () => {
  t = await charon.tenant();
  app = await t.upstream();
  const access = { except: [`${t.name}/wiki`] };
  [portal, browser, wiki, admin, member, guest] = await Promise.all([
    portalUrl(charon),
    startBrowser(charon),
    t.add(PROXY_HOSTS, "wiki", { domains: [t.domain("wiki")], upstream: { service: "app" }, login: true }),
    addUser(charon, "ada", { role: "Admin", displayName: MARKUP }),
    addUser(charon, "max", { access }),
    addUser(charon, "pat", { role: "Passthrough", access }),
    serve(t, {}, "shop"),
    watch(t, "steady", { url: app.url, public: true }),
    watch(t, "broken", { url: app.url, public: true, expect: { json: [{ path: `$["${MARKUP}"]` }] } }),
  ]);
  await Promise.all([
    untilGuardsKnown(charon, wiki.status.url),
    verdict(t, "broken", "JSONMismatch"),
    t.ready(UPTIME_MONITORS, "wiki-auto"),
  ]);
  tab = await newTab(browser);
  await signIn(tab.page, `${portal}/`, admin);
});

test("a browser signs in to a protected host and is back at the URL that it asked for", async () => {
  const { page, faults } = await newTab(browser);
  const url = `${wiki.status.url}/notes?page=2`;
  await page.goto(url);
  expect(new URL(page.url()).origin).toBe(portal);
  expect(await flawsOf(page)).toEqual([]);
  await signIn(page, url, member);
  expect((await page.reload()).status()).toBe(200);
  expect([page.url(), faults]).toEqual([url, []]);
  await page.close();
});

test("every page is accessible, fits a phone, keeps to its CSP and asks no other origin", async () => {
  const { page, origins, faults } = tab;
  const lists = ["/", "/hosts", "/monitors", "/certificates", "/logs", "/audit", "/account", "/status"];
  const details = [`/hosts/${t.name}/wiki`, `/monitors/${t.name}/steady`, `/monitors/${t.name}/broken`];
  for (const path of [...lists, ...details, `/tester?url=${wiki.status.url}`]) {
    expect.soft((await page.goto(portal + path)).status(), path).toBe(200);
    expect.soft(await flawsOf(page), path).toEqual([]);
  }
  expect([[...origins], faults]).toEqual([[portal], []]);
});

test("a page follows changes without losing typed text or the focus", async () => {
  const { page } = tab;
  await watch(t, "fickle", { url: app.url });
  await t.ready(UPTIME_MONITORS, "fickle");
  await page.goto(`${portal}/monitors?q=fickle`);
  await page.getByRole("searchbox").fill("half a wo");
  await page.getByRole("link", { name: `${t.name}/fickle` }).focus();
  await t.edit(UPTIME_MONITORS, "fickle", { enabled: false });
  await page.locator(".badge.paused").waitFor();
  expect(await page.getByRole("searchbox").inputValue()).toBe("half a wo");
  expect(await page.locator(":focus").textContent()).toBe(`${t.name}/fickle`);
});

test("check now runs a check that was not due, and shows its result", async () => {
  const { page } = tab;
  const own = await switchableApp(t, "hourly");
  await watch(t, "hourly", { url: own.url, interval: "1h" });
  await t.until(UPTIME_MONITORS, "hourly", "Up", { status: "True" });
  own.code = 503;
  await page.goto(`${portal}/monitors/${t.name}/hourly`);
  await page.getByRole("button", { name: "Check now" }).click();
  expect(await page.getByText("Requested check").textContent()).toContain("503");
});

test("markup in a name, an error or a search stays text", async () => {
  const { page } = tab;
  await page.goto(`${portal}/monitors/${t.name}/broken`);
  expect(await page.locator(".who").textContent()).toContain(MARKUP);
  expect(await page.locator("main").textContent()).toContain(MARKUP);
  expect(await page.locator("i").count()).toBe(0);
  await page.goto(`${portal}/hosts?${new URLSearchParams({ q: `">${MARKUP}` })}`);
  expect(await page.getByRole("searchbox").inputValue()).toBe(`">${MARKUP}`);
  expect(await page.locator("i").count()).toBe(0);
});

test("search, order and page come from the URL, and nonsense there gives the defaults", async () => {
  const hostsAt = async (query) => {
    await tab.page.goto(`${portal}/hosts?q=.test&${query}`);
    return tab.page.locator("td > a").allTextContents();
  };
  const domains = [t.domain("shop"), t.domain("wiki")];
  expect(await hostsAt("sort=constructor&order=up&page=-1")).toEqual(domains);
  expect(await hostsAt("sort=domain&order=desc")).toEqual(domains.toReversed());
  expect(await hostsAt("page=2")).toEqual([]);
});

test("a User sees only its hosts, and a Passthrough user only links to them", async () => {
  const [user, passthrough] = [new Visitor(charon), new Visitor(charon)];
  await user.signIn(`${portal}/login`, member);
  await charon.fetch(`http://${t.domain("shop")}/`);
  for (const path of ["/hosts", "/monitors", "/certificates", "/logs"]) {
    const { body } = await user.open(portal + path);
    expect(body, path).toContain(t.domain("wiki"));
    expect(body, path).not.toMatch(/shop|steady|charon-system/);
  }
  for (const path of [`/hosts/${t.name}/shop`, `/monitors/${t.name}/steady`])
    expect((await user.open(portal + path)).status, path).toBe(404);
  expect((await user.submit(`${portal}/monitors/${t.name}/steady/check`)).status).toBe(404);

  const { body } = await passthrough.signIn(`${portal}/login`, guest);
  expect(body).toContain(`href="${wiki.status.url}"`);
  expect(body).not.toMatch(/shop|\/monitors/);
});

test("each language renders, and the choice is remembered", async () => {
  const { page } = tab;
  const headings = [];
  await page.goto(`${portal}/`);
  for (const [code, name] of Object.entries(LANGUAGES)) {
    await page.getByRole("link", { name }).click();
    await page.goto(`${portal}/`);
    expect(await page.locator("html").getAttribute("lang")).toBe(code);
    headings.push(await page.locator("h2").textContent());
  }
  expect(headings).toEqual(["Upstream hosts", "Upstream-Hosts", "Hosts de destino", "Hôtes amont", "上游主机"]);
});
