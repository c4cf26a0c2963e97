import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

// The quick tests that run the source in this process: only those can see a mutant.
export default defineConfig({
  test: {
    include: [
      "test/*.test.js",
      "test/{core,keyed,policies}/**/*.test.js",
      "test/model/{cases,regressions}.test.js",
    ],
    exclude: [
      "test/fake-timers.test.js",
      "test/core/{depth,server-connections,stream-delivery}.test.js",
      "test/keyed/random.test.js",
      "test/policies/combinations.test.js",
    ],
    isolate: false,
    setupFiles: ["test/mutation/setup.js"],
    alias: [{ find: /^.*\/src\/(index|testing|node)\.js$/, replacement: resolve(".tmp/copy.js") }],
    server: { deps: { external: [/make-copy\.cjs$/] } },
  },
});
