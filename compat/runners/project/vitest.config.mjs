export default {
  test: {
    include: ["vitest/*.test.mjs"],
    setupFiles: process.env.NO_RESET ? [] : ["vitest/setup.mjs"],
    // One worker, so that without isolation the files do share a realm.
    maxWorkers: 1,
    testTimeout: 60_000,
    teardownTimeout: 60_000,
  },
};
