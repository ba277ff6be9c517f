import type { KubeObject, ResourceType } from "../../api/object.ts";
import type { KubeClient } from "./client.ts";
import { Informer, type InformerOptions } from "./informer.ts";

interface Options<T> extends InformerOptions<T> {
  /** Default: all. They do not apply to a cluster-scoped kind, nor to a selection that names its namespace. */
  namespaces?: readonly string[];
}

/** Follows one kind in several namespaces, each with its own Informer, since one watch covers one namespace or all. */
export class InformerGroup<T extends KubeObject> {
  readonly #members = new Map<string | undefined, Informer<T>>();

  constructor(client: KubeClient, type: ResourceType, { namespaces, ...options }: Options<T>) {
    const selected = options.selection?.namespace;
    for (const namespace of namespaces && type.namespaced && !selected ? namespaces : [selected]) {
      const selection = { ...options.selection, namespace };
      this.#members.set(namespace, new Informer(client, type, { ...options, selection }));
    }
  }

  /** That of the member which is furthest behind. */
  get confirmedAt(): number {
    return Math.min(...this.#each((informer) => informer.confirmedAt));
  }

  /** Starts watching, and resolves when every namespace has been listed. */
  async start(signal: AbortSignal): Promise<void> {
    for (const informer of this.#members.values()) void informer.run(signal);
    await Promise.all(this.#each((informer) => informer.synced));
  }

  has(key: string): boolean {
    return this.#each((informer) => informer.has(key)).includes(true);
  }

  async caughtUp(written: KubeObject): Promise<void> {
    await (this.#members.get(written.metadata.namespace) ?? this.#members.get(undefined))?.caughtUp(written);
  }

  forgetVersions(): void {
    this.#each((informer) => informer.forgetVersions());
  }

  async relist(): Promise<void> {
    await Promise.all(this.#each((informer) => informer.relist()));
  }

  #each<R>(read: (informer: Informer<T>) => R): R[] {
    return [...this.#members.values()].map(read);
  }
}
