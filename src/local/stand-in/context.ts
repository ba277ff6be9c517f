import { type KubeObject, keyOf, type ResourceType } from "../../api/object.ts";
import type { KubeClient, Selection } from "../../platform/kube/client.ts";
import { Informer } from "../../platform/kube/informer.ts";
import { backoffMs, pause } from "../../runtime/backoff.ts";
import { describeError } from "../../runtime/errors.ts";
import { WorkQueue } from "../../runtime/work-queue.ts";
import type { Machine } from "../control-plane.ts";
import type { Runtime } from "./runtime.ts";

const RETRY = { baseMs: 50, maxMs: 2_000 };

/** What every part of the stand-in for the scheduler, kubelet, kube-proxy and CoreDNS is given. */
export interface Context extends Machine {
  client: KubeClient;
  runtime: Runtime;
  apiServerCa: string;
  log: (line: string) => void;
}

/** A live copy of some objects, by key, until the context's signal aborts. */
export function mirror<T extends KubeObject>(
  { client, signal }: Context,
  type: ResourceType,
  onChange: (key: string, object: T | undefined) => void,
  selection?: Selection,
): { objects: ReadonlyMap<string, T>; synced: Promise<void> } {
  const objects = new Map<string, T>();
  const informer = new Informer<T>(client, type, {
    selection,
    onPut: (object) => {
      objects.set(keyOf(object.metadata), object);
      onChange(keyOf(object.metadata), object);
    },
    onDelete: (key) => {
      objects.delete(key);
      onChange(key, undefined);
    },
  });
  void informer.run(signal);
  return { objects, synced: informer.synced };
}

/**
 * Retries the work until it succeeds or the context's signal aborts, so that it survives a restart of the API server.
 */
export async function persist({ signal, log }: Context, what: string, work: () => Promise<unknown>): Promise<void> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      await work();
      return;
    } catch (error) {
      if (!signal.aborted) log(`${what}: ${describeError(error)}`);
      await pause(backoffMs(failures, RETRY), signal);
    }
  }
}

/** Returns a function that asks for a key to be reconciled. One key never runs twice at once. */
export function reconciler({ signal, log }: Context, work: (key: string) => Promise<void>): (key: string) => void {
  const onError = (error: unknown, key: string): void => log(`${key}: ${describeError(error)}`);
  const queue = new WorkQueue({ concurrency: 16, work, onError, retry: RETRY, signal });
  return (key) => queue.add(key);
}
