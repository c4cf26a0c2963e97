import { configDefaults, defineConfig } from "vitest/config";

/** The source whose coverage `npm run test:services` holds instead. */
export const needsServer = ["src/policies/threading/{leader/**,candidacy.ts}"];

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    exclude: [...configDefaults.exclude, "test/types/**", "test/services/**"],
    // Many tests start threads or processes. This only ends one that hangs: none asserts on speed.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    coverage: {
      include: ["src/contract/**", "src/core/**", "src/policies/**"],
      exclude: needsServer,
      reporter: ["text", "json"],
      thresholds: { "src/core/**": { branches: 95 }, "src/policies/**": { branches: 95 } },
    },
  },
});
