import { defineConfig } from "vitest/config";
import { checkInstalled } from "../../scripts/servers.mjs";
import base, { needsServer } from "../../vitest.config.js";

checkInstalled();

// The tests that need PostgreSQL, PgBouncer or Redis. Those of leader's options add to its coverage.
export default defineConfig({
  test: {
    ...base.test,
    include: ["test/{services,postgres}/**/*.test.js"],
    exclude: ["**/node_modules/**"],
    coverage: {
      include: needsServer,
      reporter: ["text"],
      reportsDirectory: "coverage/services",
      thresholds: { branches: 95 },
    },
  },
});
