import type { KubeObject, ResourceType } from "../../api/object.ts";
import type { Availability } from "./availability.ts";
import type { KubeClient } from "./client.ts";
import { Informer, type InformerOptions } from "./informer.ts";

export interface GroupOptions<T>
  extends Pick<InformerOptions<T>, "selection" | "onPut" | "onDelete" | "isCustomResource"> {
  /** Awaited before a list of this namespace, or of all, is delivered. If it throws, the list has failed. */
  beforeListed?: (namespace: string | undefined) => Promise<void>;
}

/** What all the informers of a cache share. */
export interface Watching {
  client: KubeClient;
  /** The namespaces to watch, by default all. They do not apply to a cluster-scoped kind, nor to a selection that names its namespace. */
  namespaces?: readonly string[];
  availability: Availability;
  onObjectError: (kind: string, error: unknown, key: string) => void;
}

/** An informer of any kind. */
export type AnyInformer = Pick<Informer<KubeObject>, keyof Informer<KubeObject>>;

/** Follows one kind in several namespaces, each with its own Informer, since one watch covers one namespace or all. */
export class InformerGroup {
  readonly #members = new Map<string | undefined, AnyInformer>();

  static of<T extends KubeObject>(type: ResourceType, options: GroupOptions<T>, watching: Watching): InformerGroup {
    const { client, namespaces, availability, onObjectError } = watching;
    const group = new InformerGroup();
    const selected = options.selection?.namespace;
    for (const namespace of namespaces && type.namespaced && !selected ? namespaces : [selected]) {
      const informer: Informer<T> = new Informer(client, type, {
        ...options,
        selection: { ...options.selection, namespace },
        beforeListed: async () => options.beforeListed?.(namespace),
        onObjectError: (error, key) => onObjectError(type.kind, error, key),
        onWatching: () => availability.recovered(type.kind, namespace),
        onError(error): void {
          availability.failed(type.kind, namespace, error);
          if (availability.meansEmpty(type.kind, namespace, error)) informer.clear();
        },
      });
      group.#members.set(namespace, informer);
    }
    return group;
  }

  get members(): AnyInformer[] {
    return [...this.#members.values()];
  }

  /** The member that covers a namespace. */
  memberFor(namespace: string | undefined): AnyInformer | undefined {
    return this.#members.get(namespace) ?? this.#members.get(undefined);
  }
}
