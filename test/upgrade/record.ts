import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SECRETS } from "../../src/api/core.ts";
import { KINDS } from "../../src/api/kinds.ts";
import { projectPath } from "../../src/local/project.ts";
import { RELEASE } from "../../src/local/release.ts";
import { run, succeeded } from "../../src/local/run.ts";
import { WATCHED_INGRESSES } from "../../src/sources/ingress/watched.ts";
import { LATEST_RELEASE } from "./release.ts";

const PASSPHRASE = "the passphrase of a test's backup";

/** Writes what the running release has stored to `test/releases/`, for `test/pods/releases.test.ts` to open. */
export async function record(charon, proof, checkout) {
  const { cluster } = charon;
  const dir = projectPath("test", "releases", LATEST_RELEASE);
  const write = (name, value) => writeFileSync(join(dir, name), `${JSON.stringify(value, null, 2)}\n`);
  rmSync(dir, { recursive: true, force: true });
  mkdirSync(dir, { recursive: true });

  const objects = [];
  for (const type of [WATCHED_INGRESSES, ...KINDS, SECRETS]) {
    for (const { metadata, ...object } of await cluster.client.list(type)) {
      if (object.type === "helm.sh/release.v1") continue;
      const kept = { ...metadata, managedFields: undefined, resourceVersion: undefined };
      objects.push({ apiVersion: type.apiVersion, kind: type.kind, metadata: kept, ...object });
    }
  }
  write("objects.json", objects);
  const values = ["get", "values", RELEASE.name, `--namespace=${RELEASE.namespace}`, "--all", "--output=json"];
  write("values.json", JSON.parse(succeeded("helm", await cluster.helm(values))));
  write("proof.json", { ...proof, passphrase: PASSPHRASE });
  const backup = [join(checkout, "bin", "charon.js"), "backup", join(dir, "charon.backup")];
  const env = { KUBECONFIG: cluster.kubeconfig, CHARON_BACKUP_PASSPHRASE: PASSPHRASE };
  succeeded("charon backup", await run(process.execPath, backup, { env }));
}
