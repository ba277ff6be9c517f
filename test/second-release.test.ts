import { expect, test } from "vitest";
import { CERTIFICATES } from "../src/api/certificate.ts";
import { CHARON_USERS } from "../src/api/charon-user.ts";
import { NAMESPACES, SERVICES } from "../src/api/core.ts";
import { PROXY_HOSTS } from "../src/api/proxy-host.ts";
import { UPTIME_MONITORS } from "../src/api/uptime-monitor.ts";
import { RELEASE } from "../src/local/release.ts";
import { succeeded } from "../src/local/run.ts";
import { EVENTS, LEASES } from "../src/platform/kube/builtin.ts";
import { CLUSTER_ROLES } from "../src/platform/kube/releases.ts";
import { Tenant, useCharon } from "./harness/charon.ts";
import { cli } from "./harness/cli.ts";
import { serve } from "./harness/hosts.ts";
import { metric } from "./harness/pods.ts";
import { addUser } from "./harness/sign-in.ts";

const SECOND = { name: "charon-lab", namespace: "lab-system" };
const SMALL = { operator: { replicas: 1 }, proxy: { replicas: 1 } };

const charon = useCharon({
  async values({ client }) {
    for (const name of ["shop", "lab", SECOND.namespace]) await client.create(NAMESPACES, { metadata: { name } });
    return { ...SMALL, watchNamespaces: ["shop"] };
  },
});

function installSecond(values) {
  const own = {
    discovery: { ingressClass: "lab" },
    portal: { domain: "lab.localhost" },
    proxy: { service: { clusterIP: "" } },
  };
  return charon.cluster.upgrade({}, { release: SECOND, values: [charon.cluster.localValues, SMALL, own, values] });
}

/** What each release's proxy answers for a tenant's host, over HTTPS with that release's own CA. */
async function answers(name) {
  const answer = async (release) => {
    const { spec } = await new Tenant(charon, release.namespace).get(SERVICES, `${release.name}-proxy`);
    const options = { address: spec.clusterIP, ca: await charon.cluster.ca(release) };
    return (await charon.code(`https://app.${name}.test/`, options)) === 200;
  };
  return { first: await answer(RELEASE), second: await answer(SECOND) };
}

const overlaps = () =>
  Promise.all(
    [RELEASE, SECOND].map((release) =>
      metric(charon, charon.cluster.pods("operator", release)[0], "charon_overlapping_releases"),
    ),
  );

/** Every resource's version, once a check that each serving operator has to answer has come back. */
async function versionsAfterRound(round) {
  for (const namespace of ["shop", "lab"]) {
    const tenant = new Tenant(charon, namespace);
    await tenant.annotate(UPTIME_MONITORS, "clock", { "charon.dev/check-requested-at": round });
    await expect.poll(async () => (await tenant.status(UPTIME_MONITORS, "clock")).lastHandledRequest).toBe(round);
  }
  const lists = await Promise.all(
    [PROXY_HOSTS, CERTIFICATES, CHARON_USERS].map((kind) => charon.cluster.client.list(kind)),
  );
  return lists.flat().map(({ metadata }) => `${metadata.namespace}/${metadata.name} ${metadata.resourceVersion}`);
}

async function expectNoWrites() {
  for (const { namespace, name } of [RELEASE, SECOND])
    await new Tenant(charon, namespace).ready(CERTIFICATES, `${name}-portal-auto`);
  for (const kind of [PROXY_HOSTS, CERTIFICATES]) {
    for (const { metadata } of await charon.cluster.client.list(kind))
      await new Tenant(charon, metadata.namespace).ready(kind, metadata.name);
  }
  const before = await versionsAfterRound(`${Date.now()}`);
  for (let round = 0; round < 5; round++) expect(await versionsAfterRound(`${Date.now()}-${round}`)).toEqual(before);
}

test("a second release is refused over the CRDs, until it leaves them to the first", async () => {
  await expect(installSecond({ watchNamespaces: ["lab"] })).rejects.toThrow("CustomResourceDefinition");
  await installSecond({ watchNamespaces: ["lab"], crds: { enabled: false } });
});

test("releases with separate namespaces each serve their own, and only one reports on users", async () => {
  for (const name of ["shop", "lab"]) {
    const tenant = new Tenant(charon, name);
    const { url } = await tenant.upstream();
    await serve(tenant, { tls: { enabled: true } });
    await tenant.add(UPTIME_MONITORS, "clock", { url });
  }
  await addUser(charon, "ada");
  expect([await answers("shop"), await answers("lab")]).toEqual([
    { first: true, second: false },
    { first: false, second: true },
  ]);
  expect(await overlaps()).toEqual([0, 0]);
  await expectNoWrites();
});

test("in an overlap the older release goes on serving, nothing is written in a loop, and both say so", async () => {
  const { serial } = await new Tenant(charon, "shop").status(CERTIFICATES, "app-auto");
  await installSecond({ crds: { enabled: false } });
  await expect.poll(overlaps).toEqual([1, 1]);
  expect([await answers("shop"), await answers("lab")]).toEqual([
    { first: true, second: false },
    { first: false, second: true },
  ]);
  await expectNoWrites();
  expect((await new Tenant(charon, "shop").status(CERTIFICATES, "app-auto")).serial).toBe(serial);

  const said = "shop (served by charon-system/charon)";
  const events = async () =>
    JSON.stringify(await charon.cluster.client.list(EVENTS, { fieldSelector: "reason=ReleasesOverlap" }));
  await expect.poll(events).toContain(said);
  expect((await cli(charon, ["doctor", "--install", SECOND.namespace])).stdout).toContain(said);
});

test("the younger release takes over, without a restart, when the older one is uninstalled", async () => {
  const [{ pid }] = charon.cluster.pods("operator", SECOND);
  succeeded("helm", await charon.cluster.helm(["uninstall", RELEASE.name, `--namespace=${RELEASE.namespace}`]));
  const { spec } = await new Tenant(charon, SECOND.namespace).get(SERVICES, `${SECOND.name}-proxy`);
  const options = { address: spec.clusterIP, ca: await charon.cluster.ca(SECOND) };
  await expect.poll(() => charon.code("https://app.shop.test/", options)).toBe(200);
  expect(await charon.code("https://app.lab.test/", options)).toBe(200);
  expect(charon.cluster.pods("operator", SECOND)[0].pid).toBe(pid);
});

test("a replica that takes over still leads when it may no longer list ClusterRoles, as during a rollback", async () => {
  await installSecond({ crds: { enabled: false }, operator: { replicas: 2 } });
  const { client } = charon.cluster;
  const role = await client.get(CLUSTER_ROLES, { name: `${SECOND.name}-operator` });
  const rules = role.rules.filter(({ resources }) => !resources.includes("clusterroles"));
  await client.replace(CLUSTER_ROLES, { ...role, rules });
  const holder = async () => (await client.get(LEASES, SECOND)).spec.holderIdentity.split("_")[0];
  await expect
    .poll(async () =>
      charon.cluster
        .pods("operator", SECOND)
        .map(({ name }) => name)
        .includes(await holder()),
    )
    .toBe(true);
  succeeded(
    "kubectl",
    await charon.cluster.kubectl(["delete", "pod", `--namespace=${SECOND.namespace}`, await holder()]),
  );
  const { metadata, status } = await new Tenant(charon, "lab").add(PROXY_HOSTS, "late", {
    domains: ["late.lab.test"],
    upstream: { service: "app" },
  });
  expect(status.observedGeneration).toBe(metadata.generation);
});
