import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { findConda } from "../../bin/conda.js";
import { PROXY_HOSTS } from "../../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../../src/api/uptime-monitor.ts";
import { applyExamples } from "../../src/local/examples.ts";
import { HELM_3, OLDEST_KUBERNETES, QUICK_START } from "../../src/local/packages.ts";
import { projectPath } from "../../src/local/project.ts";
import { Tenant, useCharon } from "../harness/charon.ts";
import { Visitor } from "../harness/sign-in.ts";
import { smokeTest } from "../harness/smoke.ts";

const { kubeVersion } = parse(readFileSync(projectPath("charts", "charon", "Chart.yaml"), "utf8"));
const oldest = `v${/\d+\.\d+/.exec(kubeVersion)[0]}.`;
const newest = /k8s\.io\/kubernetes (\S+)/.exec(readFileSync(projectPath("tools", "go.mod"), "utf8"))[1];

const COMBINATIONS = [
  {
    name: "the oldest Kubernetes, under Helm 3",
    packages: { ...OLDEST_KUBERNETES, ...HELM_3 },
    server: oldest,
    helm: "v3.",
  },
  { name: "the oldest Kubernetes, under Helm 4", packages: OLDEST_KUBERNETES, server: oldest, helm: "v4." },
  { name: "what npm start takes from conda-forge", packages: QUICK_START, server: "v1.34.", helm: "v4." },
  { name: "the newest Kubernetes", packages: {}, server: newest, helm: "v4." },
];

for (const { name, packages, server, helm } of COMBINATIONS) {
  describe.skipIf(Object.keys(packages).length > 0 && !findConda())(name, () => {
    const charon = useCharon({ podNetwork: true, packages });

    test("is what runs", async () => {
      expect((await charon.cluster.client.request("GET", "/version")).gitVersion).toContain(server);
      expect((await charon.cluster.helm(["version", "--template={{.Version}}"])).stdout).toContain(helm);
    });

    smokeTest(charon);

    test("serves the examples over HTTPS on port 443, and monitors them", async () => {
      const admin = await applyExamples(charon.cluster);
      const demo = new Tenant(charon, "demo");
      expect(charon.cluster.https.port).toBe(443);
      expect((await demo.status(PROXY_HOSTS, "hello")).url).toBe("https://hello.localhost");
      expect((await charon.fetch("https://hello.localhost/")).body).toContain("Hello from hello-");
      expect(await charon.code("https://intranet.localhost/")).toBe(200);
      expect(await charon.code("https://intranet.localhost/", { from: "203.0.113.9" })).toBe(403);
      expect((await new Visitor(charon).signIn("https://private.localhost/", admin)).body).toContain(admin.email);
      expect((await demo.status(UPTIME_MONITORS, "hello")).state).toBe("Up");
    });

    test("takes a host with the most locations, each with the most upstreams", async () => {
      const tenant = await charon.tenant();
      const upstreams = Array(8).fill({ service: "a", connectTimeout: "1s", affinity: { cookie: "route" } });
      const locations = Array.from({ length: 200 }, (_, n) => ({ path: `/${n}`, upstreams }));
      const spec = { domains: [tenant.domain()], enabled: false, locations };
      expect((await tenant.create(PROXY_HOSTS, "largest", spec)).spec.locations).toEqual(locations);
    });

    test("refuses an upstream port outside 1 to 65535, and takes a name", async () => {
      const tenant = await charon.tenant();
      const host = (port) => ({
        domains: [tenant.domain()],
        locations: [{ path: "/a", upstream: { service: "a", port } }],
      });
      await expect(tenant.create(PROXY_HOSTS, "zero", host(0))).rejects.toThrow("greater than or equal to 1");
      await expect(tenant.create(PROXY_HOSTS, "high", host(65_536))).rejects.toThrow("less than or equal to 65535");
      for (const port of [65_535, "http"]) await tenant.create(PROXY_HOSTS, `port-${port}`, host(port));
    });
  });
}
