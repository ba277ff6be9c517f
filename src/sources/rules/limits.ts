import type { KubeObject } from "../../api/object.ts";
import { type Fault, stalled } from "../../api/status.ts";
import type { View } from "../../platform/store/view.ts";
import { describeError } from "../../runtime/errors.ts";

/** What hosts may cost. Each limit is far above what real hosts need. docs/proxy-host.md lists them. */
export const LIMITS = {
  renderedSize: {
    most: 4 * 2 ** 20,
    text: "its configuration for the proxy is larger than 4 MiB",
    fix: "use fewer locations or lists, or smaller headers or CA bundles",
  },
  // Without this, a few hundred small objects that each render to megabytes would exhaust the operator's memory.
  namespaceSize: {
    most: 64 * 2 ** 20,
    text: "the large hosts of its namespace have more than 64 MiB of configuration for the proxy",
    fix: "make some of them smaller",
  },
  // The proxy's work for each request grows with this.
  regexSize: {
    most: 10_000,
    text: "its regular expressions compile to more than 10,000 instructions",
    fix: "use fewer of them, or smaller counts in {n,m}",
  },
  leftOutPaths: {
    most: 1_000,
    text: "the Ingresses that it has no room for guard more than 1,000 paths",
    fix: "move some of them to another host name",
  },
  // Time is counted in steps and not by a clock, so that every replica and `charon validate` come to the same result.
  resolveSteps: {
    most: 50_000,
    text: "resolving it takes more than 50,000 look-ups in its own namespace",
    fix: "remove the policies, certificates or Ingresses that it does not need",
  },
};

type Limit = keyof typeof LIMITS;

export class LimitExceeded extends Error {
  constructor(limit: Limit) {
    super(`The host exceeds the limit ${limit}: ${LIMITS[limit].text}; ${LIMITS[limit].fix}`);
  }
}

/** Returns a function that adds up what is used and gives the sum, or throws as soon as that is past the limit. */
export function budget(limit: Limit): (amount: number) => number {
  let used = 0;
  return (amount) => {
    used += amount;
    if (used > LIMITS[limit].most) throw new LimitExceeded(limit);
    return used;
  };
}

/** Counts the objects that are read. Only the host's own namespace counts, so no other tenant can use up its budget. */
export function withStepBudget(view: View, namespace: string | undefined): View {
  const spend = budget("resolveSteps");
  function counted<T extends KubeObject>(objects: T[]): T[] {
    spend(objects.reduce((sum, { metadata }) => sum + Number(metadata.namespace === namespace), 0));
    return objects;
  }
  return {
    ...view,
    get(collection, key) {
      const object = view.get(collection, key);
      if (object?.metadata.namespace === namespace) spend(1);
      return object;
    },
    find: (index, value) => counted(view.find(index, value)),
  };
}

/** The fault for whatever was thrown while one object was handled. */
export function faultOfError(error: unknown): Fault {
  if (error instanceof LimitExceeded) return stalled("LimitExceeded", error.message);
  return stalled("InternalError", `Charon failed on this object, which is a bug in Charon: ${describeError(error)}`);
}
