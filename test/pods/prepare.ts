import { findConda } from "../../bin/conda.js";
import { ensureBuilt } from "../../src/local/go-build.ts";
import { HELM_3, installPackages, OLDEST_KUBERNETES, QUICK_START } from "../../src/local/packages.ts";
import { debianProgram } from "../harness/debian.ts";
import { ROLLOUT_APP } from "./programs.ts";

await debianProgram("pdns_server");
await ensureBuilt(ROLLOUT_APP);
if (findConda())
  for (const packages of [OLDEST_KUBERNETES, HELM_3, QUICK_START]) await installPackages(packages, console.log);
else console.error("SKIPPING the tests of older Kubernetes and of Helm 3: they need micromamba, mamba or conda");
