import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { delimiter, join } from "node:path";
import * as fc from "fast-check";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ACCESS_LISTS } from "../src/api/access-list.ts";
import { SECRETS, secretData } from "../src/api/core.ts";
import { NOTIFICATION_CHANNELS } from "../src/api/notification-channel.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { SECURITY_POLICIES } from "../src/api/security-policy.ts";
import { routingSettingsOf } from "../src/api/settings/routing.ts";
import { routingSnapshot } from "../src/cli/snapshot.ts";
import { explain } from "../src/dataplane/explain/explain.ts";
import { questionOf } from "../src/dataplane/explain/question.ts";
import { openCountries } from "../src/features/security/countries.ts";
import { RELEASE } from "../src/local/release.ts";
import { EVENTS } from "../src/platform/kube/builtin.ts";
import { findInstall } from "../src/platform/kube/find-install.ts";
import { viewOf } from "../src/platform/store/view.ts";
import { useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { plainSpec, serve } from "./harness/hosts.ts";
import { send } from "./harness/http.ts";
import { startMock } from "./harness/mock-server.ts";
import { testAuthority } from "./harness/pki.ts";
import { freeze, steadyLeader } from "./harness/pods.ts";
import { untilProxiesAnswer } from "./harness/replicas.ts";

const [FRONT_PROXY, ADMIN, OUTSIDER] = ["127.0.0.2", "127.0.0.8", "127.0.0.9"];
const BANNED = "198.51.100.66";
const TOKEN = "0123456789abcdef".repeat(2);
const { namespace } = RELEASE;

const putSecret = (client, name, values, verb = "replace") =>
  client[verb](SECRETS, { metadata: { namespace, name }, data: secretData(values) });

const charon = useCharon({
  async values({ client }) {
    const ban = { id: 1, origin: "cscli", type: "ban", scope: "Ip", value: BANNED, duration: "4h", scenario: "test" };
    const crowdsec = await startMock(() => ({ json: { new: [ban], deleted: null } }));
    charon.cleanups.push(crowdsec.stop);
    await putSecret(client, "bouncer", { apiKey: "key" }, "create");
    await putSecret(client, "emergency", { token: TOKEN.slice(1) }, "create");
    return {
      crowdsec: { url: crowdsec.url, keySecret: "bouncer" },
      breakGlass: { tokenSecret: "emergency", managementCIDRs: [ADMIN] },
    };
  },
});

/** The address is only a header from the trusted front proxy; the connection stays on loopback. */
const as = (address) => ({ from: FRONT_PROXY, headers: { "x-forwarded-for": address } });
const breakGlass = (...args) => cli(charon, ["break-glass", ...args]);

/** Two hosts that admit nobody, one behind every other gate, and one whose list is missing. */
let t, wiki, shop, fortress;
beforeAll(async () => {
  t = await charon.tenant();
  await t.upstream();
  await t.create(ACCESS_LISTS, "nobody", { allow: {} });
  await t.create(ACCESS_LISTS, "office", {
    allow: { addresses: ["192.0.2.0/24"] },
    deny: { addresses: ["192.0.2.7"] },
  });
  await t.create(SECURITY_POLICIES, "all", { rateLimit: { requests: 2, per: "1h" }, waf: {}, crowdsec: true });
  await t.create(PROXY_HOSTS, "broken", plainSpec(t, { domains: [t.domain("broken")], accessLists: ["missing"] }));
  [wiki, shop, fortress] = await Promise.all([
    serve(t, { accessLists: ["nobody"], locations: [{ path: "/admin", accessLists: ["office"] }] }, "wiki"),
    serve(t, { accessLists: ["nobody"] }, "shop"),
    serve(t, { securityPolicy: "all" }, "fortress"),
  ]);
  await t.until(SECURITY_POLICIES, "all", "CrowdSecConnected", { status: "True" });
}, 60_000);

describe.concurrent("charon explain", () => {
  const ask = (url, from, ...args) => cli(charon, ["explain", url, "--from", from, ...args]);

  test("names the host, the location and the entry that decides", async ({ expect }) => {
    const refused = await ask(`${wiki}/x/../%41dmin/`, "192.0.2.7");
    expect(refused).toMatchObject({ code: 1, stderr: "" });
    expect(refused.stdout).toMatch(/Host +t1\/wiki\nLocation +\/admin\n/);
    expect(refused.stdout).toContain("t1/office: spec.deny.addresses[0] is 192.0.2.7\n\nRefused with 403.");
    const admitted = await ask(`${wiki}/admin`, "::ffff:192.0.2.8", "-o", "json");
    expect(admitted.code).toBe(0);
    expect(JSON.parse(admitted.stdout)).toMatchObject({
      verdict: "Admitted",
      steps: [{ detail: "t1/office: spec.allow.addresses[0] is 192.0.2.0/24" }, { gate: "Upstream" }],
    });
  });

  test("names a ban, and the conditions that remain for others", async ({ expect }) => {
    await expect.poll(async () => (await ask(fortress, BANNED)).stdout).toContain(`${BANNED}/32 is banned`);
    const { code, stdout } = await ask(fortress, "8.8.8.8");
    expect(code).toBe(0);
    expect(stdout).toMatch(/\(US\).*CrowdSec +Pass.*RateLimit +Depends.*WAF +Depends/s);
  });

  test.for([
    [["http://a.test", "--from", "10.0.0.0/8"], "is not one IP address"],
    [["ftp://a.test", "--from", "10.0.0.1"], "is not a URL"],
    [["a.test"], "--from"],
    [["a.test", "--from", "::1", "--country-database", import.meta.filename], "cannot read the country database"],
    [["a.test", "--from", "::1", "--context", "other"], 'no context "other"'],
    [["a.test", "--from", "::1", "--kubeconfig", "/missing"], "no kubeconfig at /missing"],
    [["a.test", "--from", "::1", "--install", "default"], "found no Charon in default"],
  ])("exits with 2 for %j", async ([args, message], { expect }) => {
    expect(await cli(charon, ["explain", ...args])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });

  test("agrees with the running proxy", async ({ expect }) => {
    const own = await charon.tenant();
    await own.upstream();
    await own.secret("users", { auth: "ada:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=" });
    const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 6, numRuns, unbiased: true });
    const some = (values, maxLength) => fc.uniqueArray(fc.constantFrom(...values), { maxLength });
    const maybe = (arbitrary, freq = 2) => fc.option(arbitrary, { nil: undefined, freq });
    const clients = fc.record({
      addresses: some(["192.0.2.0/25", "192.0.2.200", "10.1.2.3/8", "2001:DB8::/32", "0.0.0.0/1", "::/0"], 3),
      countries: some(["US", "eu", "JP", "AU"], 2),
      localNetworks: fc.boolean(),
    });
    const basicAuth = fc.record({ secret: fc.constant("users"), satisfy: fc.constantFrom("All", "Any") });
    const lists = await sample(
      fc.record({ allow: maybe(clients, 4), deny: maybe(clients), basicAuth: maybe(basicAuth) }),
      12,
    );
    await Promise.all(lists.map((spec, n) => own.add(ACCESS_LISTS, `l${n}`, spec)));
    await own.add(SECURITY_POLICIES, "bans", { crowdsec: true });

    const guard = {
      accessLists: maybe(some([...lists.map((_, n) => `l${n}`), "missing"], 2), 5),
      securityPolicy: maybe(fc.constant("bans")),
    };
    const location = fc.record({
      ...guard,
      path: fc.constantFrom("/a", "/a/b", "/B/", "/ab", "/s", "/%C3%A9", "/a/s"),
    });
    const locations = fc.uniqueArray(location, { minLength: 2, maxLength: 5, selector: ({ path }) => path });
    const hosts = await sample(fc.record({ ...guard, locations, catchAll: maybe(fc.constant(true), 5) }), 10);
    // Each location marks its requests, so that the upstream's answer shows which one matched.
    const { url: app } = await own.upstream("marked");
    const marked = (path) => ({
      url: `${app}/${Buffer.from(decodeURI(path).replace(/(.)\/$/, "$1")).toString("hex")}`,
    });
    await Promise.all(
      hosts.map(async ({ catchAll, ...spec }, n) => {
        const domains = [own.domain(n === 0 ? "*.w" : n === 1 ? "h1.w" : `h${n}`)];
        const locations = spec.locations.map((one) => ({ ...one, upstream: marked(one.path) }));
        await own.create(
          PROXY_HOSTS,
          `h${n}`,
          plainSpec(own, { ...spec, domains, locations, upstream: catchAll && marked("/") }),
        );
        await own.until(PROXY_HOSTS, `h${n}`, "Programmed", { status: "True" });
      }),
    );

    const install = await findInstall(charon.cluster.client, undefined, "default");
    const settings = routingSettingsOf(install.config, install.namespace);
    const view = viewOf(await routingSnapshot(charon.cluster.client, settings), Date.now);
    const countries = openCountries();
    const segment = fc.tuple(
      fc.constantFrom("/", "/", "/", "/", "//", "%2F", "\\", "%5c", "/;x%2Fy/"),
      fc.constantFrom(..."a a A %61 b B ab s %C5%BF %C3%89 x a;v=1 . .. %2e%2E ..; %zz".split(" ")),
    );
    const request = fc.record({
      label: fc.constantFrom("x.w", "h1.w", "deep.x.w", ...hosts.map((_, n) => `H${n}`)),
      path: fc.array(segment, { maxLength: 3 }).map((parts) => `/${parts.flat().join("").replace(/^\//, "")}`),
      from: fc.constantFrom(
        ...`192.0.2.127 192.0.2.128 192.0.2.200 ::ffff:192.0.2.1 10.9.9.9 172.32.0.1 fd00::1 2001:db8::5 ${BANNED}`.split(
          " ",
        ),
        ..."8.8.8.8 1.1.1.1 133.11.0.1 141.1.1.1 193.0.6.139 2a01:4f8::1 2001:200::1".split(" "),
      ),
    });
    const seen = new Set();
    for (const { label, path, from } of await sample(request, 1_000)) {
      const url = `http://${own.domain(label)}${path}`;
      const said = explain(questionOf(url, from, countries), { view, settings, bans: [`${BANNED}/32`] });
      const last = said.steps.findLast(({ gate }) => gate !== "Upstream");
      const response = await charon.fetch(url, as(from));
      const { status, headers } = response;
      const location = status === 200 ? String(Buffer.from(response.json().url.split("/")[1], "hex")) : undefined;
      expect({ status, gate: headers["charon-gate"], location }, `${url} from ${from}`).toEqual({
        status: said.status ?? (last?.gate === "Password" ? 401 : 200),
        gate: said.status === 403 ? last.gate : last?.gate === "Password" ? "AccessList" : undefined,
        location: said.verdict === "Admitted" ? said.location : undefined,
      });
      seen
        .add(status)
        .add(last?.gate)
        .add(/\.(countries|addresses|localNetworks)/.exec(last?.detail)?.[1]);
    }
    expect([...seen]).toEqual(
      expect.arrayContaining([200, 400, 401, 403, 404, "CrowdSec", "countries", "addresses", "localNetworks"]),
    );
  });
});

describe("the kubeconfig", () => {
  function kubeconfig(name, cluster, user) {
    const path = join(charon.cluster.dir, `${name}.kubeconfig`);
    const contexts = [{ name: "it", context: { cluster: "it", user: "it" } }];
    const config = { clusters: [{ name: "it", cluster }], users: [{ name: "it", user }], contexts };
    writeFileSync(path, JSON.stringify({ ...config, "current-context": "it" }));
    return path;
  }
  const status = (KUBECONFIG) => cli(charon, ["break-glass", "--status"], { KUBECONFIG });
  const base64 = (text) => Buffer.from(text).toString("base64");

  test("may take its token from a plug-in, skip verification, and be one of several", async () => {
    const { server, token } = charon.cluster.connection;
    const credential = JSON.stringify({ status: { token: token() } });
    const exec = {
      command: process.execPath,
      args: ["-p", "process.env.IT"],
      env: [{ name: "IT", value: credential }],
    };
    const good = kubeconfig("exec", { server, "insecure-skip-tls-verify": true }, { exec });
    const stale = kubeconfig("stale", { server, "insecure-skip-tls-verify": true }, { token: "stale" });
    const [first, second, unverified] = await Promise.all([
      status(["/missing", good, stale].join(delimiter)),
      status([stale, good].join(delimiter)),
      status(kubeconfig("unverified", { server }, { exec })),
    ]);
    expect(first).toMatchObject({ code: 0, stdout: "No break-glass is in force.\n" });
    expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining("does not accept your credentials") });
    expect(unverified).toMatchObject({ code: 2, stderr: expect.stringMatching(/cannot reach .*certificate/) });
  });

  test("may have a client certificate, a TLS server name and a path", async () => {
    const authority = await testAuthority();
    const { "tls.crt": cert, "tls.key": key } = await authority.issue(["gateway.test"]);
    const asked = [];
    const gateway = createServer(
      { cert, key, requestCert: true, rejectUnauthorized: false },
      ({ url, socket }, response) => {
        asked.push([url.split("?")[0], socket.getPeerCertificate().subjectaltname]);
        const items = ["a", "b"].map((namespace) => ({
          metadata: { namespace, name: "charon-operator" },
          data: { "config.json": "{}" },
        }));
        response.end(JSON.stringify({ metadata: {}, items }));
      },
    );
    await once(gateway.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => gateway.close());
    const cluster = {
      server: `https://127.0.0.1:${gateway.address().port}/k8s/c-1/`,
      "tls-server-name": "gateway.test",
      "certificate-authority-data": base64(authority.ca),
    };
    const user = { "client-certificate-data": base64(cert), "client-key-data": base64(key) };
    const { stderr } = await status(kubeconfig("gateway", cluster, user));
    expect(stderr).toContain("choose with --install: a/charon, b/charon");
    expect(asked).toEqual([["/k8s/c-1/api/v1/configmaps", "DNS:gateway.test"]]);
  });
});

describe("break-glass", () => {
  const codes = (...urls) => Promise.all(urls.map((url) => charon.code(url)));

  function reset(pod, { token = TOKEN, from = ADMIN, headers, body } = {}) {
    const options = { method: "POST", from, headers: { "x-emergency-token": token, ...headers }, body };
    return send("http://operator/api/v1/emergency/security-reset", { address: pod.address, port: 8080, ...options });
  }

  test.for([
    [[], "give --for"],
    [["--for", "soon"], "must be a duration"],
    [["--for", "25h"], "24h at most"],
    [["--for", "1m", "--host", "t1/typo"], "there is no ProxyHost t1/typo"],
    [["--for", "1m", "-n", "t1"], "-n does not narrow"],
  ])("%j is refused, and opens nothing", async ([args, message]) => {
    expect(await breakGlass(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(await codes(wiki)).toEqual([403]);
  });

  test("suspends every gate of every host until it is ended", async () => {
    const broken = `http://${t.domain("broken")}`;
    const gated = async () => [
      ...(await codes(wiki, broken)),
      await charon.code(fortress, as(BANNED)),
      await charon.code(`${fortress}/?q=%3Cscript%3Ealert(1)%3C/script%3E`, as("192.0.2.50")),
      Math.max(...(await codes(...Array(6).fill(fortress)))),
    ];
    expect(await gated()).toEqual([403, 403, 403, 403, 429]);
    expect(await breakGlass("--for", "30m")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("for all hosts"),
    });
    expect(await gated()).toEqual([200, 200, 200, 200, 200]);
    expect((await cli(charon, ["explain", wiki, "--from", OUTSIDER])).stdout).toContain("the gates are suspended");
    expect(await breakGlass("--end")).toMatchObject({ code: 0, stdout: expect.stringContaining("was ended by") });
    expect(await gated()).toEqual([403, 403, 403, 403, 429]);
  });

  test("has no route while the token is under 32 characters", async () => {
    for (const pod of charon.cluster.pods("operator")) {
      expect((await reset(pod, { token: TOKEN.slice(1) })).status).toBe(404);
      expect((await reset(pod, { body: "x".repeat(70_000) })).status).toBe(404);
    }
  });

  test("has a route on every replica, for the management network, that wrong guesses do not lock", async () => {
    await putSecret(charon.cluster.client, "emergency", { token: `${TOKEN}\n` });
    for (const [n, pod] of charon.cluster.pods("operator").entries()) {
      await expect.poll(async () => (await reset(pod, { token: "" })).status).toBe(401);
      const headers = { "x-forwarded-for": ADMIN, "x-real-ip": ADMIN };
      expect((await reset(pod, { from: FRONT_PROXY, headers })).status).toBe(403);
      for (let guess = 0; guess < 50; guess++) expect((await reset(pod, { token: TOKEN + guess })).status).toBe(401);
      for (const body of ["{", '{"host":"t1/wiki"}', '{"hosts":["wiki"]}', '{"for":"2d"}']) {
        expect((await reset(pod, { body })).status, body).toBe(400);
      }
      const hosts = [["t1/wiki"], ["t1/shop"]][n];
      expect((await reset(pod, { body: JSON.stringify({ hosts }) })).json()).toMatchObject({ hosts });
      await untilProxiesAnswer(charon, wiki, n === 0 ? 200 : 403);
      await untilProxiesAnswer(charon, shop, n === 0 ? 403 : 200);
    }
    expect(await charon.code(wiki, { from: ADMIN, headers: { "x-emergency-token": TOKEN } })).toBe(403);
  });

  test("for a named host survives an upgrade that replaces every pod, and is told once", async () => {
    const hook = await startMock(() => ({ status: 204 }));
    charon.cleanups.push(hook.stop);
    await t.secret("hook", { url: hook.url });
    await t.add(NOTIFICATION_CHANNELS, "ops", {
      type: "Webhook",
      secret: "hook",
      events: ["BreakGlass"],
      groupWait: "0s",
    });
    const pods = new Set();
    async function told(reason) {
      for (const { name } of charon.cluster.pods("operator")) pods.add(name);
      const log = [...pods].flatMap((name) => charon.cluster.logs(name).split("\n"));
      const events = await charon.cluster.client.list(EVENTS, { namespace, fieldSelector: "reason=BreakGlass" });
      const audit = log.filter((line) => line.includes('"action":"break-glass"'));
      return [events.map(({ message }) => message), audit, hook.requests.map(({ text }) => text)].map(
        (texts) => texts.filter((text) => text.includes(reason)).length,
      );
    }
    const { stdout } = await breakGlass(
      "--for",
      "30m",
      "-n",
      "t1",
      "--host",
      "wiki",
      "--reason",
      "moved house",
      "-o",
      "json",
    );
    const { until, actor } = JSON.parse(stdout);
    expect(actor).not.toContain("unknown");
    expect(await codes(wiki, shop)).toEqual([200, 403]);
    await expect.poll(() => told("moved house")).toEqual([1, 1, 1]);

    const podAnnotations = { restarted: "once" };
    await charon.cluster.upgrade({ operator: { podAnnotations }, proxy: { podAnnotations } });
    await steadyLeader(charon);
    expect(await codes(wiki, shop)).toEqual([200, 403]);
    expect(JSON.parse((await breakGlass("--status", "-o", "json")).stdout)).toMatchObject({ active: true, until });
    await breakGlass("--end", "--reason", "list mended");
    await expect.poll(() => told("list mended")).toEqual([1, 1, 1]);
    expect(await told("moved house")).toEqual([1, 1, 1]);
    expect(pods.size).toBe(4);
  });

  test("ends by itself with the operator frozen, and says when the proxies have not got it", async () => {
    // It must outlast the command, which waits for the proxies.
    await breakGlass("--for", "12s", "--host", "t1/wiki");
    const thaw = freeze(...charon.cluster.pods("operator"));
    expect(await codes(wiki)).toEqual([200]);
    await expect.poll(() => codes(wiki)).toEqual([403]);
    expect(await breakGlass("--status")).toMatchObject({ code: 0, stdout: expect.stringContaining("ran out") });

    const unheard = await breakGlass("--for", "5m", "--host", "t1/shop", "--timeout", "1ms");
    expect(unheard).toMatchObject({ code: 1, stdout: expect.stringContaining("t1/shop: the operator has not") });
    thaw();
    await expect.poll(() => codes(shop)).toEqual([200]);
  });
});
