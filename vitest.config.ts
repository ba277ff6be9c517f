import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // Each end-to-end file runs a cluster of its own.
    maxWorkers: 2,
    projects: [
      { test: { name: "unit", include: ["{src,scripts,chaos}/**/*.test.ts"], testTimeout: 30_000 } },
      { test: { name: "fuzz", include: ["test/fuzz/*.fuzz.ts"] } },
      {
        test: {
          name: "e2e",
          include: ["test/**/*.test.ts"],
          testTimeout: 120_000,
          hookTimeout: 180_000,
          // Two clusters share two cores in CI. The report marks a test that needed this, which is worth a look.
          retry: process.env.CI ? 1 : 0,
          expect: { poll: { timeout: 30_000, interval: 50 } },
        },
      },
    ],
  },
});
