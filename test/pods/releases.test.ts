import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SECRETS } from "../../src/api/core.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { projectPath } from "../../src/local/project.ts";
import { WATCHED_INGRESSES } from "../../src/sources/ingress/watched.ts";
import { Tenant, useCharon } from "../harness/charon.ts";
import { cli } from "../harness/cli.ts";
import { expectIntact, expectUptime, moveIn } from "../harness/household.ts";
import { proxyPorts } from "../harness/proxy-service.ts";

const TYPES = [WATCHED_INGRESSES, ...KINDS, SECRETS];
const typeOf = (object) => TYPES.find(({ kind }) => kind === object.kind);

/** Creates the objects as they were stored, status and owners included. Only the API server's own fields differ. */
async function load(client, objects) {
  const uids = new Map();
  for (let waiting = objects; waiting.length > 0; waiting = objects.filter(({ metadata }) => !uids.has(metadata.uid))) {
    const ready = waiting.filter(({ metadata }) => (metadata.ownerReferences ?? []).every(({ uid }) => uids.has(uid)));
    expect(ready).not.toEqual([]);
    for (const { status, ...object } of ready) {
      const ownerReferences = object.metadata.ownerReferences?.map((owner) => ({ ...owner, uid: uids.get(owner.uid) }));
      const metadata = { ...object.metadata, uid: undefined, ownerReferences };
      let created = await client.create(typeOf(object), { ...object, metadata });
      if (status) created = await client.patch(typeOf(object), metadata, { status }, "status");
      // The present CRDs must prune nothing, and add no default that the release would not know.
      expect([created.spec, created.status]).toEqual([object.spec, status]);
      uids.set(object.metadata.uid, created.metadata.uid);
    }
  }
}

describe.each(readdirSync(projectPath("test", "releases")))("what the release %s stored", (release) => {
  const path = (name) => projectPath("test", "releases", release, name);
  const [objects, values, proof] = ["objects", "values", "proof"].map((name) =>
    JSON.parse(readFileSync(path(`${name}.json`), "utf8")),
  );
  // An issued certificate belongs to its directory's URL. That server is gone, so nothing can be ordered in its place.
  const issuers = { pebble: values.issuers.pebble };

  describe("in the cluster", () => {
    const charon = useCharon({ podNetwork: true, install: false });

    test("opens whole, under the values of that release", async () => {
      const { cluster } = charon;
      // As with `helm upgrade --reuse-values`, the chart gets none of its newer defaults.
      const chart = join(cluster.dir, "chart");
      cpSync(projectPath("charts", "charon"), chart, { recursive: true });
      writeFileSync(join(chart, "values.yaml"), JSON.stringify(values));
      await cluster.upgrade({ issuers, operator: { replicas: 0 }, proxy: { replicas: 0 } }, { chart });
      await moveIn(charon);
      await load(cluster.client, objects);
      await cluster.upgrade({ issuers }, { chart });

      await expectIntact(charon, proof);
      await expectUptime(charon, proof);
      expect(await proxyPorts(charon)).toContain("443/UDP");
      expect(await charon.code("http://ingress.home.test/")).toBe(200);
      expect(new Set(objects.map(({ kind }) => kind)).size).toBe(TYPES.length);
      for (const object of objects.filter(({ apiVersion }) => apiVersion.startsWith("charon.dev/"))) {
        const { namespace, name } = object.metadata;
        expect((await new Tenant(charon, namespace).ready(typeOf(object), name)).spec).toEqual(object.spec);
      }
    });
  });

  describe("in a backup", () => {
    const charon = useCharon({ podNetwork: true, values: { issuers } });

    test("is restored whole", async () => {
      await moveIn(charon);
      const restored = await cli(charon, ["restore", path("charon.backup")], {
        CHARON_BACKUP_PASSPHRASE: proof.passphrase,
      });
      expect(restored).toMatchObject({ code: 0 });
      await expectIntact(charon, proof);
    });
  });
});
