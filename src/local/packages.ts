import { existsSync } from "node:fs";
import { condaPrefix, findConda, installFromConda } from "../../bin/conda.js";
import { describeError } from "../runtime/errors.ts";
import { locate, type Packages, type Program } from "./programs.ts";

function kubernetes(version: string): Packages {
  return {
    "kube-apiserver": `kubernetes-server=${version}`,
    "kube-controller-manager": `kubernetes-server=${version}`,
    kubectl: `kubernetes-client=${version}`,
    etcd: "etcd=3.4.16",
  };
}

/** The oldest minor version that the chart's `kubeVersion` admits. */
export const OLDEST_KUBERNETES: Packages = kubernetes("1.31.4");

export const HELM_3: Packages = { helm: "kubernetes-helm=3.19.0" };

/** What `charon local up` takes from conda-forge. It is a little older than what `tools/go.mod` pins. */
export const QUICK_START: Packages = { ...kubernetes("1.34.3"), helm: "kubernetes-helm=4.2.0" };

export async function installPackages(packages: Packages, say: (line: string) => void): Promise<void> {
  for (const spec of new Set(Object.values(packages))) {
    if (!existsSync(condaPrefix(spec))) say(`Installing ${spec} from conda-forge`);
    await installFromConda(spec);
  }
}

/**
 * Installs what conda-forge has of the programs that are neither built yet nor given by the user, and returns those
 * packages. Without conda, or if it fails, there are none and everything is built from source.
 */
export async function installQuickStart(say: (line: string) => void): Promise<Packages> {
  const needed = Object.entries(QUICK_START).filter(([name]) => !existsSync(locate(name as Program)));
  const isCached = needed.every(([, spec]) => existsSync(condaPrefix(spec)));
  if (!isCached && !findConda()) {
    say("With micromamba, mamba or conda installed, Kubernetes would be downloaded rather than built.");
    return {};
  }
  const packages = Object.fromEntries(needed);
  try {
    await installPackages(packages, say);
    return packages;
  } catch (error) {
    say(`${describeError(error)}\nBuilding from source instead.`);
    return {};
  }
}
