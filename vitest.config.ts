import { defineConfig } from "vitest/config";
import { isInClosedNetwork } from "./src/local/pod-network/namespace.ts";

const CHAOS = "test/chaos.test.ts";
const END_TO_END = { testTimeout: 120_000, hookTimeout: 180_000, expect: { poll: { timeout: 30_000, interval: 50 } } };

export default defineConfig({
  test: {
    // Each end-to-end file runs a cluster of its own, and spends much of its time waiting for it.
    maxWorkers: 3,
    projects: [
      { test: { name: "unit", include: ["{src,scripts,chaos}/**/*.test.ts"], testTimeout: 30_000 } },
      { test: { name: "fuzz", include: ["test/fuzz/*.fuzz.ts"] } },
      {
        test: {
          name: "e2e",
          // The suites on the pod network run only where scripts/test-on-pod-network.ts has started Vitest.
          include: [isInClosedNetwork() ? "test/{pods,argocd,upgrade}/*.test.ts" : "test/*.test.ts"],
          exclude: [CHAOS],
          ...END_TO_END,
        },
      },
      // It holds a Lease of 4 s under a hostile load, so it runs last, with the machine to itself.
      {
        test: {
          name: "chaos",
          include: isInClosedNetwork() ? [] : [CHAOS],
          sequence: { groupOrder: 1 },
          ...END_TO_END,
        },
      },
    ],
  },
});
