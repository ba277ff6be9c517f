import type { Collection } from "../../api/kind.ts";
import type { KubeObject } from "../../api/object.ts";
import { type Index, type Store, topics } from "./store.ts";

/**
 * All that a computation may read. Each read is recorded, and the computation runs again when an answer changes.
 * A change of status alone counts only for those who asked for it with `status`.
 */
export interface View {
  get<T extends KubeObject>(collection: Collection<T>, key: string): T | undefined;
  all<T extends KubeObject>(collection: Collection<T>): T[];
  find<T extends KubeObject>(index: Index<T>, value: string): T[];
  status<T extends KubeObject & { status?: unknown }>(collection: Collection<T>, key: string): T["status"] | undefined;
  /** Whether an instant has come. This is the clock: the computation runs again when it does. */
  reached(instant: number): boolean;
}

export interface Recorder {
  read(topic: string): void;
  expect(instant: number): void;
}

export function viewOf(store: Store, now: () => number, recorder?: Recorder): View {
  return {
    get(collection, key) {
      recorder?.read(topics.object(collection, key));
      return store.get(collection, key);
    },
    all(collection) {
      recorder?.read(topics.all(collection));
      return store.all(collection);
    },
    find(index, value) {
      recorder?.read(topics.index(index, value));
      return store.find(index, value);
    },
    status(collection, key) {
      recorder?.read(topics.status(collection, key));
      return store.get(collection, key)?.status;
    },
    reached(instant) {
      if (instant <= now()) return true;
      recorder?.expect(instant);
      return false;
    },
  };
}
