import { describe, expect, test } from "vitest";
import { ingressRule, NGINX, putManifest, SETTINGS } from "../../../test/harness/store.ts";
import { ACCESS_LISTS } from "../../api/access-list.ts";
import { secretData } from "../../api/core.ts";
import { MODULES, SECURITY_POLICIES } from "../../api/security-policy.ts";
import { stalled } from "../../api/status.ts";
import { baselineSite } from "../../dataplane/caddy/baseline.ts";
import { explain } from "../../dataplane/explain/explain.ts";
import { questionOf } from "../../dataplane/explain/question.ts";
import { planHost } from "../../dataplane/plan/host.ts";
import { Store } from "../../platform/store/store.ts";
import { viewOf } from "../../platform/store/view.ts";
import { ownerOf } from "../hosts/claims.ts";
import { usersOf } from "../proxy-host/access.ts";
import { policyFaults } from "./policy-faults.ts";

const EVERYWHERE = { hostSelector: {}, sharedWith: ["*"] };
const MANDATORY = { ...EVERYWHERE, mandatory: true };
const FORWARD_AUTH = { url: "http://auth.test/verify" };
const SWITCHED_OFF = {
  ...SETTINGS,
  security: { ...SETTINGS.security, modules: Object.fromEntries(MODULES.map((module) => [module, false])) },
};

/** A store with the host `app.test` in the namespace `team`, once `host` or another source has put it there. */
function cluster(settings = SETTINGS) {
  const store = new Store();
  const context = { view: viewOf(store, Date.now), settings };
  function put(kind, key, spec, { metadata, ...rest } = {}) {
    const [namespace, name] = key.split("/");
    putManifest(store, { kind, metadata: { namespace, name, ...metadata }, spec, ...rest });
  }
  put("Service", "team/app", { clusterIP: "10.0.0.1", ports: [{ port: 80 }] });
  const planned = () => planHost(ownerOf("app.test", context).host, context);
  return {
    put,
    planned,
    view: context.view,
    policy: (key, spec, rest) => put("SecurityPolicy", key, spec, rest),
    host: (spec) => put("ProxyHost", "team/app", { domains: ["app.test"], upstream: { service: "app" }, ...spec }),
    resolution: () => planned().resolution,
    /** Each rule's gates of one type, by their policy or list. */
    gates: (type) =>
      planned().resolution.site.rules.map(({ gates }) =>
        gates.filter((gate) => gate.type === type).map(({ source }) => source?.key ?? type),
      ),
    faultsOf: (key) => policyFaults(store.get(SECURITY_POLICIES, key), context.view, settings),
    explain: (path = "/", from = "192.0.2.1") =>
      explain(
        questionOf(`https://app.test${path}`, from, () => undefined),
        { ...context, bans: [] },
      ),
    breakGlass() {
      const suspension = { id: "1", until: "2999-01-01T00:00:00.000Z", hosts: [], actor: "ada", reason: "" };
      put("Secret", "charon/break-glass", undefined, { data: secretData({ suspension: JSON.stringify(suspension) }) });
    },
  };
}

describe("a mandatory policy", () => {
  const guards = { accessLists: ["vpn"], crowdsec: true, blockExploits: true, rateLimit: { requests: 10 }, waf: {} };
  const lax = {
    accessLists: [],
    crowdsec: false,
    blockExploits: false,
    rateLimit: { requests: 99 },
    waf: { mode: "Detect" },
  };

  test.for([
    ["a named policy", (c) => c.host({ securityPolicy: "lax" })],
    ["a location", (c) => c.host({ locations: [{ path: "/a", accessLists: [], securityPolicy: "" }] })],
    ["a strict location", (c) => c.host({ locations: [{ path: "/A", match: "Exact", securityPolicy: "lax" }] })],
    [
      "a selecting policy of its own that claims to be mandatory",
      (c) => {
        c.policy("team/own", { ...lax, ...MANDATORY });
        c.host();
      },
    ],
    [
      "an Ingress",
      (c) =>
        c.put(
          "Ingress",
          "team/app",
          { ingressClassName: "charon", rules: [ingressRule("app.test")] },
          { metadata: { annotations: { [`${NGINX}/limit-rps`]: "1000" } } },
        ),
    ],
    [
      "a Service",
      (c) =>
        c.put(
          "Service",
          "team/app",
          { clusterIP: "10.0.0.1", ports: [{ port: 80 }] },
          { metadata: { annotations: { "charon.dev/domains": "app.test" } } },
        ),
    ],
  ])("is not weakened by %s", ([, weaken]) => {
    const c = cluster();
    c.put("AccessList", "platform/vpn", { allow: { addresses: ["10.8.0.0/16"] } });
    c.policy("platform/company", { ...MANDATORY, ...guards, forwardAuth: FORWARD_AUTH });
    c.policy("team/lax", lax);
    weaken(c);
    for (const path of ["/", "/a", "/A", "/A/"]) {
      expect(c.explain(path)).toMatchObject({ verdict: "Refused", status: 403 });
      expect(c.explain(path, "10.8.0.1").steps.map(({ gate, outcome }) => `${gate} ${outcome}`)).toEqual([
        "CrowdSec Pass",
        "AccessList Pass",
        "RateLimit Depends",
        "Exploits Depends",
        "WAF Depends",
        "ForwardAuth Depends",
        "Upstream Pass",
      ]);
    }
    expect(c.resolution().policies).toEqual(["platform/company"]);
  });

  test("is asked before the host's own auth service, under any spelling of a path", () => {
    const c = cluster();
    c.put("AccessList", "platform/vpn", { allow: {} });
    c.policy("platform/company", { ...MANDATORY, accessLists: ["vpn"], forwardAuth: FORWARD_AUTH });
    c.policy("team/own", { forwardAuth: FORWARD_AUTH });
    c.host({ locations: [{ path: "/Own", caseSensitive: true, securityPolicy: "own" }] });
    expect(c.gates("ForwardAuth")).toEqual([["platform/company", "team/own"], ["platform/company"]]);
    expect(c.explain("/own").steps).toMatchObject([{ gate: "AccessList", outcome: "Refuse" }]);
  });

  test("is an ordinary one outside the trusted namespaces, and says so", () => {
    const c = cluster();
    c.policy("team/own", { ...MANDATORY, blockExploits: true });
    c.policy("other/own", { ...MANDATORY, crowdsec: true });
    c.policy("team/lax", { blockExploits: false });
    c.host({ locations: [{ path: "/a", securityPolicy: "lax" }] });
    expect([c.gates("Exploits"), c.gates("CrowdSec").flat()]).toEqual([[[], ["Exploits"]], []]);
    expect(c.faultsOf("team/own")).toEqual([stalled("NotTrusted", expect.stringContaining("spec.mandatory"))]);
  });

  test("binds only the namespaces that it is shared with", () => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, sharedWith: ["other"], blockExploits: true });
    c.host();
    expect(c.gates("Exploits")).toEqual([[]]);
  });

  test("applies once to a host that also names it, and leaves its other sections to others", () => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, rateLimit: { requests: 1 }, blockExploits: false });
    c.policy("team/own", { blockExploits: true });
    c.host({ securityPolicy: "platform/company", locations: [{ path: "/a", securityPolicy: "own" }] });
    expect(c.gates("RateLimit")).toEqual([["platform/company"], ["platform/company"]]);
    expect(c.gates("Exploits")).toEqual([["Exploits"], []]);
  });

  test("has its CORS in place of the host's, and closes the host on a proxy that lacks CORS", () => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, cors: { origins: [] } });
    c.policy("team/own", { cors: { origins: ["*"] } });
    c.host({ securityPolicy: "own" });
    const { site, policies } = c.resolution();
    expect(site.mandatoryFilters).toMatchObject([{ type: "Cors", settings: { origins: [] } }]);
    expect([site.rules[0].filters, policies]).toEqual([[], ["platform/company"]]);
    const { value, isEquivalent } = baselineSite(site, SETTINGS);
    expect([isEquivalent, /charon_(cors|preflight)/.test(JSON.stringify(value))]).toEqual([false, false]);
  });

  test.for([
    [{ requests: 10 }, false],
    [{ requests: 20, exempt: ["10.0.0.0/8", "192.0.2.1"] }, false],
    [{ requests: 20, burst: 5 }, true],
    [{ requests: 100, per: "1m" }, true],
  ])("keeps its rate limit beside %j", ([rateLimit, isAdded]) => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, rateLimit: { requests: 10 } });
    c.policy("team/own", { rateLimit });
    c.host({ securityPolicy: "own" });
    expect(c.gates("RateLimit")).toEqual([isAdded ? ["platform/company", "team/own"] : ["platform/company"]]);
  });

  const under = (path, ...rules) => ({ exclusions: [{ path, rules }] });
  test.for([
    [{}, {}, "company"],
    [{}, { mode: "Detect" }, "company"],
    [{}, { excludeRules: [949110] }, "company"],
    [{}, under("/"), "company"],
    [{}, { presets: ["WebDAV"] }, "company"],
    [under("/a/b", 1), under("/a/"), "company"],
    [under("/a", 1), { excludeRules: [1] }, "company"],
    [{}, { paranoiaLevel: 2 }, "own"],
    [{ mode: "Detect" }, {}, "own"],
    [under("/a"), under("/a/b"), "own"],
    [{ presets: ["Git"] }, {}, "own"],
    [{}, { mode: "Detect", paranoiaLevel: 2 }, "company own"],
    [{}, { paranoiaLevel: 4, ...under("/a") }, "company own"],
    [under("/a"), under("/ab"), "company own"],
    [under("/a"), { excludeRules: [1] }, "company own"],
    [{ presets: ["Git"] }, { presets: ["WebDAV"] }, "company own"],
  ])("with the WAF %j, a host's %j is inspected by: %s", ([company, own, expected]) => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, waf: company });
    c.policy("team/own", { waf: own });
    c.host({ securityPolicy: "own" });
    expect(c.gates("WAF")[0].map((key) => key.split("/")[1])).toEqual(expected.split(" "));
    expect(c.resolution().policies).toEqual(
      expected === "company" ? ["platform/company"] : ["platform/company", "team/own"],
    );
  });

  test("is not weakened while an edit of the WAF that stood in for its own reaches the sites one by one", () => {
    const c = cluster();
    c.policy("platform/company", { ...MANDATORY, waf: {} });
    c.host({ securityPolicy: "own" });
    function rowsWith(waf) {
      c.policy("team/own", { waf });
      return c.planned().rows.flatMap(({ table, key }) => (table === "shared" ? key : []));
    }
    const [standIn] = rowsWith({ paranoiaLevel: 2 });
    expect(standIn).toMatch(/^team\/own/);
    expect(rowsWith({ paranoiaLevel: 2, mode: "Detect" })).not.toContain(standIn);
  });
});

describe("a policy's access lists", () => {
  test("come from its own namespace, add to the host's, and count as used", () => {
    const c = cluster();
    c.put("AccessList", "platform/vpn", {});
    c.put("AccessList", "team/vpn", {});
    c.policy("platform/company", { ...EVERYWHERE, accessLists: ["vpn"] });
    c.policy("other/squatter", { accessLists: ["platform/vpn"] });
    c.host({ accessLists: ["vpn"], locations: [{ path: "/a", accessLists: [] }] });
    expect(c.gates("AccessList")).toEqual([["platform/vpn"], ["team/vpn", "platform/vpn"]]);
    expect(usersOf(c.view.get(ACCESS_LISTS, "platform/vpn"), c.view)).toMatchObject([
      { metadata: { name: "company" } },
    ]);
    expect(c.faultsOf("other/squatter")).toMatchObject([{ reason: "NotShared" }]);
  });

  test("close what the policy applies to while one is missing, and both statuses name the field", () => {
    const c = cluster();
    c.policy("team/own", { accessLists: ["gone"] });
    c.host({ locations: [{ path: "/a", securityPolicy: "own" }] });
    const message = 'spec.accessLists[0]: AccessList "team/gone" does not exist';
    expect([c.explain("/a").verdict, c.explain("/").verdict]).toEqual(["Refused", "Admitted"]);
    expect(c.faultsOf("team/own")).toMatchObject([{ message }]);
    expect(c.resolution().unresolved).toMatchObject([{ message: `SecurityPolicy "team/own": ${message}` }]);
  });
});

describe.for(["a break-glass", "the chart's switches"])("under %s", (lifter) => {
  const incomplete = stalled("InvalidSpec", "spec.later: unknown field");
  test.for([
    ["a missing list", "Admitted", (c) => c.policy("other/named", { sharedWith: ["*"], accessLists: ["gone"] })],
    ["an unshared policy without sign-in", "Admitted", (c) => c.policy("other/named", { waf: {} })],
    ["forward auth", "Conditional", (c) => c.policy("other/named", { sharedWith: ["*"], forwardAuth: FORWARD_AUTH })],
    ["an unshared policy with forward auth", "Refused", (c) => c.policy("other/named", { forwardAuth: FORWARD_AUTH })],
    ["a missing policy", "Refused", () => undefined],
    ["an unreadable policy", "Refused", (c) => c.policy("other/named", { sharedWith: ["*"] }, { incomplete })],
    [
      "an unreadable selecting policy",
      "Refused",
      (c) => {
        c.policy("other/named", { sharedWith: ["*"] });
        c.policy("platform/company", EVERYWHERE, { incomplete });
      },
    ],
  ])("a host with %s is %s", ([, verdict, setUp]) => {
    const c = cluster(lifter === "a break-glass" ? SETTINGS : SWITCHED_OFF);
    c.put("AccessList", "team/nobody", { allow: {} });
    c.host({ securityPolicy: "other/named", accessLists: ["nobody"] });
    setUp(c);
    if (lifter === "a break-glass") c.breakGlass();
    expect(c.explain().verdict).toBe(verdict);
  });
});
