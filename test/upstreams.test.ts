import { once } from "node:events";
import { get } from "node:http";
import { connect, createServer } from "node:http2";
import { createGunzip } from "node:zlib";
import { describe, expect, test } from "vitest";
import { SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { DEPLOYMENTS } from "../src/platform/kube/builtin.ts";
import { useCharon } from "./harness/charon.ts";
import { echoOverWebSocket, plainSpec, serve } from "./harness/hosts.ts";
import { testAuthority } from "./harness/pki.ts";
import { startUpstream } from "./harness/upstream.ts";

const charon = useCharon({ values: { operator: { replicas: 1 }, proxy: { replicas: 1 } } });

const seen = async (url, options) => (await charon.fetch(url, options)).json();

async function outsideUpstream(options = {}) {
  const upstream = await startUpstream(options);
  charon.cleanups.push(upstream.stop);
  return upstream;
}

async function serverIdentity(name) {
  const { ca, issue } = await testAuthority();
  const pair = await issue([name]);
  return { ca, tls: { cert: pair["tls.crt"], key: pair["tls.key"] } };
}

describe.concurrent("Services", () => {
  test("a headless Service's pods share the requests, by numeric or named target port", async ({ expect }) => {
    const t = await charon.tenant();
    const labels = { app: "pods" };
    const container = {
      name: "app",
      image: "charon:0.1.0",
      command: ["charon", "demo-app", "--port", "8081"],
      ports: [{ name: "listen", containerPort: 8081 }],
      readinessProbe: { httpGet: { path: "/", port: "listen" }, periodSeconds: 1 },
    };
    const template = { metadata: { labels }, spec: { containers: [container] } };
    await t.create(DEPLOYMENTS, "pods", { replicas: 2, selector: { matchLabels: labels }, template });
    for (const [name, targetPort] of Object.entries({ numeric: 8081, named: "listen" })) {
      const ports = [{ name: "web", port: 80, targetPort }];
      await t.create(SERVICES, name, { clusterIP: "None", selector: labels, ports });
      const url = await serve(t, { upstream: { service: name } }, name);
      const pods = new Set();
      const greeters = async () => {
        const { status, body } = await charon.fetch(url);
        return (status === 200 ? pods.add(body.split("\n")[0]) : pods).size;
      };
      await expect.poll(greeters, { message: name }).toBe(2);
    }
  });

  test("a host answers 503 with a reason until its Service exists, and again once it has gone", async ({ expect }) => {
    const t = await charon.tenant();
    const url = `http://${t.domain()}`;
    await t.create(PROXY_HOSTS, "app", plainSpec(t));
    const message = expect.stringContaining('spec.upstream.service: Service "app"');
    await t.until(PROXY_HOSTS, "app", "Reconciling", { reason: "ServiceNotFound", message });
    await expect.poll(() => charon.code(url)).toBe(503);
    await t.upstream();
    await t.ready(PROXY_HOSTS, "app");
    expect(await charon.code(url)).toBe(200);
    await t.delete(SERVICES, "app");
    await expect.poll(() => charon.code(url)).toBe(503);
  });

  test("a port is chosen by number or name, and must be when there are several", async () => {
    const t = await charon.tenant();
    const ports = Object.entries({ web: 8080, admin: 8081 }).map(([name, port]) => ({ name, port }));
    const address = (await t.create(SERVICES, "app", { ports })).spec.clusterIP;
    await Promise.all(ports.map((port) => outsideUpstream({ address, ...port })));
    await t.create(PROXY_HOSTS, "app", plainSpec(t));
    const message = expect.stringContaining("web (8080), admin (8081)");
    await t.until(PROXY_HOSTS, "app", "Stalled", { reason: "PortRequired", message });
    for (const [port, name] of [
      ["admin", "admin"],
      [8080, "web"],
    ]) {
      await t.edit(PROXY_HOSTS, "app", { upstream: { port } });
      await t.ready(PROXY_HOSTS, "app");
      expect((await seen(`http://${t.domain()}`)).name).toBe(name);
    }
  });

  test("a port whose appProtocol is h2c gets HTTP/2, and still carries WebSockets", async ({ onTestFinished }) => {
    const t = await charon.tenant();
    const ports = [8080, 8081].map((port) => ({ name: `p${port}`, port, appProtocol: "kubernetes.io/h2c" }));
    const address = (await t.create(SERVICES, "app", { ports })).spec.clusterIP;
    const http2Only = createServer((request, response) => response.end(request.httpVersion));
    await once(http2Only.listen(8080, address), "listening");
    onTestFinished(() => void http2Only.close());
    await outsideUpstream({ address, port: 8081 });
    const locations = [
      { path: "/ws", upstream: { service: "app", port: 8081 } },
      { path: "/plain", upstream: { service: "app", port: 8081, protocol: "Http" } },
    ];
    const url = await serve(t, { upstream: { service: "app", port: 8080 }, locations });
    expect((await charon.fetch(url)).body).toBe("2.0");
    expect(await echoOverWebSocket(charon, `${url}/ws`, "hello")).toBe("hello");
    expect(await charon.code(`${url}/plain`)).toBe(200);
  });

  test("an ExternalName Service is dialled by its name", async () => {
    const t = await charon.tenant();
    await t.upstream("far");
    await t.create(SERVICES, "app", { type: "ExternalName", externalName: `far.${t.name}.svc.cluster.local.` });
    const url = await serve(t, { upstream: { service: "app", port: 8080 } });
    expect(await seen(url)).toMatchObject({ name: "far", headers: { host: t.domain() } });
  });
});

describe.concurrent("URLs", () => {
  test("a URL's path goes before the request's, after any prefix is stripped", async () => {
    const upstream = { url: `${(await outsideUpstream()).url}/my%20base/` };
    const locations = [{ path: "/api", stripPrefix: true }, { path: "/kept" }];
    const url = await serve(await charon.tenant(), { upstream, locations });
    const paths = { "/": "/", "/a%2Fb?c=1": "/a%2Fb?c=1", "/api/x?y": "/x?y", "/kept/x": "/kept/x", "/../x": "/x" };
    for (const [sent, rest] of Object.entries(paths)) expect((await seen(url + sent)).url).toBe(`/my%20base${rest}`);
  });

  test("rewriteRedirects gives a redirect the public address, and undoes the prefix and the base path", async () => {
    const t = await charon.tenant();
    const far = await outsideUpstream();
    far.handler = (_, response) => response.writeHead(302, { location: `${far.url}/ui/login?next=1` }).end();
    const upstream = { url: `${far.url}/ui` };
    const locations = [{ path: "/nas", stripPrefix: true, upstream: { ...upstream, rewriteRedirects: true } }];
    const url = await serve(t, { upstream, locations });
    expect((await charon.fetch(`${url}/nas/`)).headers.location).toBe(`${url}/nas/login?next=1`);
    expect((await charon.fetch(url)).headers.location).toBe(`${far.url}/ui/login?next=1`);
  });

  test("hostHeader replaces the client's Host, which is still forwarded", async () => {
    const t = await charon.tenant();
    const url = await serve(t, { upstream: { url: (await outsideUpstream()).url, hostHeader: "inner.test:81" } });
    expect((await seen(url)).headers).toMatchObject({ host: "inner.test:81", "x-forwarded-host": t.domain() });
  });
});

describe.concurrent("HTTPS upstreams", () => {
  test("a Service is verified against caSecret as it changes, and sees the client's Host with its port", async ({
    expect,
  }) => {
    const t = await charon.tenant();
    const { ca, tls } = await serverIdentity(`app.${t.name}.svc`);
    await t.upstream("app", { tls });
    const upstream = { service: "app", protocol: "Https", tls: { caSecret: "ca" } };
    await t.create(PROXY_HOSTS, "app", plainSpec(t, { upstream }));
    const message = expect.stringContaining("spec.upstream.tls.caSecret");
    await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "SecretNotFound", message });
    await t.secret("ca", { "ca.crt": ca });
    await t.ready(PROXY_HOSTS, "app");
    const url = `http://${t.domain()}:8443`;
    expect((await seen(url)).headers.host).toBe(`${t.domain()}:8443`);
    expect(await echoOverWebSocket(charon, url, "hello")).toBe("hello");
    await t.secret("ca", { "ca.crt": (await testAuthority("Another CA")).ca });
    await expect.poll(() => charon.code(url)).toBe(502);
  });

  test("a certificate needs the right name and CA, unless verification is off", async () => {
    const t = await charon.tenant();
    const { ca, tls } = await serverIdentity("inner.test");
    const { url } = await outsideUpstream({ tls });
    await t.secret("ca", { "ca.crt": ca });
    const settings = {
      right: { caSecret: "ca", serverName: "inner.test" },
      unchecked: { insecureSkipVerify: true },
      misnamed: { caSecret: "ca" },
      untrusted: { serverName: "inner.test" },
    };
    const locations = Object.entries(settings).map(([name, tls]) => ({ path: `/${name}`, upstream: { url, tls } }));
    const host = await serve(t, { upstream: undefined, locations });
    expect(await Promise.all(locations.map(({ path }) => charon.code(host + path)))).toEqual([200, 200, 502, 502]);
  });
});

describe.concurrent("client certificates", () => {
  test("the upstream gets the one in clientSecret as it changes, and nothing while that is missing", async ({
    expect,
  }) => {
    const t = await charon.tenant();
    const { ca, tls } = await serverIdentity("inner.test");
    const clients = await testAuthority("Clients");
    const handler = ({ socket }, response) =>
      response.setHeader("connection", "close").end(socket.getPeerCertificate().subjectaltname);
    const { url } = await outsideUpstream({ tls: { ...tls, requestCert: true, rejectUnauthorized: false }, handler });
    await t.secret("ca", { "ca.crt": ca });
    const verified = { caSecret: "ca", serverName: "inner.test" };
    const locations = [{ path: "/partner", upstream: { url, tls: { ...verified, clientSecret: "identity" } } }];
    await t.create(PROXY_HOSTS, "app", plainSpec(t, { upstream: { url, tls: verified }, locations }));
    const message = expect.stringContaining("spec.locations[0].upstream.tls.clientSecret");
    await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "SecretNotFound", message });
    const host = `http://${t.domain()}`;
    await expect.poll(() => Promise.all([charon.code(host), charon.code(`${host}/partner`)])).toEqual([200, 503]);
    for (const name of ["first.test", "renewed.test"]) {
      await t.secret("identity", await clients.issue([name]));
      await expect.poll(async () => (await charon.fetch(`${host}/partner`)).body).toBe(`DNS:${name}`);
    }
    expect((await charon.fetch(host)).body).toBe("");
  });
});

describe.concurrent("several upstreams", () => {
  /** How many of 100 requests each upstream answered, or got each status other than 200. */
  async function shares(url) {
    const counts = {};
    for (let sent = 0; sent < 100; sent++) {
      const response = await charon.fetch(url);
      const outcome = response.status === 200 ? response.json().name : response.status;
      counts[outcome] = (counts[outcome] ?? 0) + 1;
    }
    return counts;
  }

  test("share the requests by weight, and a missing one closes only its own share", async ({ expect }) => {
    const t = await charon.tenant();
    await Promise.all([t.upstream("stable"), t.upstream("drained")]);
    const upstreams = [
      { service: "stable", weight: 3 },
      { service: "canary", weight: 1 },
      { service: "drained", weight: 0 },
    ];
    await t.create(PROXY_HOSTS, "app", plainSpec(t, { upstream: undefined, upstreams }));
    const message = expect.stringContaining('spec.upstreams[1].service: Service "canary"');
    await t.until(PROXY_HOSTS, "app", "ResolvedRefs", { reason: "ServiceNotFound", message });
    await t.until(PROXY_HOSTS, "app", "Programmed", { status: "True" });
    const url = `http://${t.domain()}`;
    expect(Object.keys(await shares(url)).sort()).toEqual(["503", "stable"]);
    await t.upstream("canary");
    await t.ready(PROXY_HOSTS, "app");
    const { stable, canary, ...others } = await shares(url);
    expect([stable > canary, others]).toEqual([true, {}]);
  });

  test("one outside the cluster gets no requests while it fails its health check", async ({ expect }) => {
    const t = await charon.tenant();
    const [well, ill] = await Promise.all(["well", "ill"].map((name) => outsideUpstream({ name })));
    ill.handler = ({ url }, response) => response.writeHead(url === "/healthz" ? 500 : 200).end('{"name":"ill"}');
    const upstreams = [well, ill].map(({ url }) => ({ url, healthCheck: { path: "/healthz", interval: "1s" } }));
    const url = await serve(t, { upstream: undefined, upstreams });
    await expect.poll(() => shares(url)).toEqual({ well: 100 });
    ill.handler = undefined;
    await expect.poll(async () => Object.keys(await shares(url)).sort()).toEqual(["ill", "well"]);
  });
});

describe.concurrent("streams", () => {
  test("one host carries gRPC trailers, WebSockets and HTTP/1.1 clients", async ({ onTestFinished }) => {
    const t = await charon.tenant();
    await t.upstream();
    const grpc = createServer((request, response) => {
      response.setHeader("content-type", "application/grpc");
      response.addTrailers({ "grpc-status": "5" });
      request.resume().on("end", () => response.end("reply"));
    });
    await once(grpc.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void grpc.close());
    const upstream = { url: `http://127.0.0.1:${grpc.address().port}`, protocol: "H2c" };
    await serve(t, { tls: { force: false }, compress: true, locations: [{ path: "/pkg.Api", upstream }] });

    const { address, port } = charon.cluster.https;
    const session = connect(`https://${address}:${port}`, { servername: t.domain(), ca: charon.ca });
    onTestFinished(() => session.destroy());
    const headers = { ":authority": t.domain(), ":method": "POST", ":path": "/pkg.Api/Get", te: "trailers" };
    const call = session.request({ ...headers, "content-type": "application/grpc" }).end("ask");
    const [[trailers], chunks] = await Promise.all([once(call, "trailers"), call.toArray()]);
    expect([chunks.join(""), trailers["grpc-status"]]).toEqual(["reply", "5"]);
    expect((await charon.fetch(`http://${t.domain()}/pkg.Api/Get`)).body).toBe("reply");
    expect(await echoOverWebSocket(charon, `http://${t.domain()}/ws`, "hello")).toBe("hello");
  });

  test.for([false, true])("server-sent events arrive one by one with compress: %s", async (compress, { expect }) => {
    const t = await charon.tenant();
    let events;
    const handler = (_, response) => {
      events = response;
      response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    };
    await t.upstream("app", { handler });
    await serve(t, { compress });
    const { address: host, port } = charon.cluster.http;
    const headers = { host: t.domain(), "accept-encoding": "gzip" };
    const [response] = await once(get({ host, port, headers, signal: AbortSignal.timeout(15_000) }), "response");
    const text = response.headers["content-encoding"] ? response.pipe(createGunzip()) : response;
    let received = "";
    text.on("data", (chunk) => {
      received += chunk;
    });
    for (const event of ["data: 1\n\n", `data: ${"2".repeat(2000)}\n\n`, "data: 3\n\n"]) {
      events.write(event);
      await expect.poll(() => received.endsWith(event), { timeout: 10_000 }).toBe(true);
    }
    events.end();
  });
});

describe.concurrent("failures", () => {
  test("a dead upstream gives a plain 502 page", async () => {
    const t = await charon.tenant();
    (await t.upstream()).stop();
    expect(await charon.fetch(await serve(t))).toMatchObject({
      status: 502,
      headers: { "content-type": "text/plain; charset=utf-8" },
      body: "502 Bad Gateway\n",
    });
  });

  test("the timeout ends a wait for headers with 504, but not a slow body", async () => {
    const t = await charon.tenant();
    const slow = Promise.withResolvers();
    const handler = ({ url }, response) => url === "/slow" && response.write("a", () => slow.resolve(response));
    await t.upstream("app", { handler });
    const url = await serve(t, { upstream: { service: "app", timeout: "1s" } });
    const download = charon.fetch(`${url}/slow`);
    const response = await slow.promise;
    expect(await charon.code(`${url}/silent`)).toBe(504);
    response.end("b");
    expect((await download).body).toBe("ab");
  });

  test("the longest timeout and the largest body limit that can be typed are served", async () => {
    const t = await charon.tenant();
    await t.upstream();
    const url = await serve(t, { upstream: { service: "app", timeout: "999999d" }, maxBodySize: "999999Ti" });
    expect(await charon.code(url)).toBe(200);
  });
});
