import { copyFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Machine } from "../control-plane.ts";
import { projectPath } from "../project.ts";
import { run, succeeded } from "../run.ts";
import type { Container, Runtime, Sandbox } from "../stand-in/runtime.ts";
import { startPodNamespace } from "./bridge.ts";
import { buildImageTree, type ImageTree } from "./image-tree.ts";

/**
 * A shell script whose arguments are the pod's folder, its user, its writable folders up to "--", and its command. The
 * last step enters a user namespace of its own, so the command has no capabilities and cannot undo the mounts.
 */
const ENTER = `set -e
root=$1 user=$2
shift 2
mount --bind "$root" "$root"
for shared in dev proc; do mount --rbind "/$shared" "$root/$shared"; done
while [ "$1" != -- ]; do mount --bind "$root$1" "$root$1"; shift; done
mount -o remount,bind,ro "$root"
exec setpriv --no-new-privs unshare --map-user="$user" --map-group="$user" --root="$root" --wd=/ "$@"`;

function writableFolders({ pod, container }: Sandbox): string[] {
  const scratch = (pod.spec.volumes ?? []).filter(({ emptyDir }) => emptyDir).map(({ name }) => name);
  const mounts = container.volumeMounts ?? [];
  return mounts.filter(({ name, readOnly }) => scratch.includes(name) && !readOnly).map(({ mountPath }) => mountPath);
}

/** The first tree is that of this checkout. */
function treePath(clusterDir: string, position: number): string {
  return join(clusterDir, `image-${position}`);
}

/** Puts a statically linked program on the PATH of the pods that start from now on, once the chart is installed. */
export function addToImage(clusterDir: string, program: string): void {
  copyFileSync(program, join(treePath(clusterDir, 0), "usr/local/bin", basename(program)));
}

/** Runs each pod in a network namespace of its own, from a read-only copy of the image's file tree. */
export class IsolatedRuntime implements Runtime {
  readonly #machine: Machine;
  readonly #checkouts: Record<string, string>;
  readonly #trees = new Map<string, Promise<ImageTree>>();

  /** `checkouts` gives, by image tag, other checkouts than this one to build the image from. */
  constructor(machine: Machine, checkouts: Record<string, string> = {}) {
    this.#machine = machine;
    this.#checkouts = checkouts;
  }

  async prepare(): Promise<void> {
    await Promise.all([projectPath(), ...Object.values(this.#checkouts)].map((checkout) => this.#treeOf(checkout)));
  }

  whyNoCommand(): undefined {
    return undefined;
  }

  async open(sandbox: Sandbox): Promise<Container> {
    const { pod, container, address, root } = sandbox;
    const tag = /:([^/@]+)(@.+)?$/.exec(container.image ?? "")?.[1] ?? "";
    const tree = await this.#treeOf(this.#checkouts[tag] ?? projectPath());
    succeeded("cp", await run("cp", ["--archive", "--link", "--force", `${tree.root}/.`, root]));
    const search = `${pod.metadata.namespace}.svc.cluster.local svc.cluster.local cluster.local`;
    const resolver = `nameserver ${this.#machine.network.node}\nsearch ${search}\noptions ndots:5\n`;
    writeFileSync(join(root, "etc/resolv.conf"), resolver);
    writeFileSync(join(root, "etc/hosts"), `127.0.0.1 localhost\n${address} ${pod.metadata.name}\n`);
    const user = container.securityContext?.runAsUser ?? pod.spec.securityContext?.runAsUser ?? tree.user;
    const holder = await startPodNamespace(this.#machine, address);
    const enter = ["nsenter", `--target=${holder.pid}`, "--net", "unshare", "--mount", "sh", "-c", ENTER, "sh"];
    return {
      env: tree.env,
      localize: (text) => text,
      argv: async (command) => [...enter, root, String(user), ...writableFolders(sandbox), "--", ...command],
      close: () => holder.stop(),
    };
  }

  #treeOf(checkout: string): Promise<ImageTree> {
    const tree = this.#trees.get(checkout) ?? buildImageTree(checkout, treePath(this.#machine.dir, this.#trees.size));
    this.#trees.set(checkout, tree);
    return tree;
  }
}
