import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/types/*.test.js"], testTimeout: 120_000 },
});
