export default {
  mutate: ["src/core/**/*.ts"],
  plugins: ["@stryker-mutator/vitest-runner", "./sample.js"].map((name) =>
    import.meta.resolve(name),
  ),
  ignorers: ["sample"],
  buildCommand: "node test/mutation/bundle.mjs",
  testRunner: "vitest",
  vitest: { configFile: "test/mutation/vitest.config.js", related: false },
  // Stryker would read it with the compiler's JavaScript API, which TypeScript 7 does not have.
  tsconfigFile: "none",
  ignorePatterns: ["bench", "compat", "coverage", "docs", "examples", ".tmp"],
  tempDirName: ".tmp/stryker",
  reporters: ["progress-append-only", "clear-text", "json"],
  clearTextReporter: { reportMutants: false, reportTests: false },
  jsonReporter: { fileName: ".tmp/mutation.json" },
  incremental: true,
  incrementalFile: ".tmp/mutation-so-far.json",
};
