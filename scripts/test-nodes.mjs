// Runs the platform, thread and core tests, or the test files that are named, on other versions of Node.
//
//   TEST_NODES=/opt/node22/bin/node:/opt/node24/bin/node node scripts/test-nodes.mjs [file...]
import { spawnSync } from "node:child_process";
import { delimiter, dirname } from "node:path";
import { namedNodes } from "./nodes.mjs";
import { fromRoot } from "./tools.mjs";

const nodes = namedNodes();
if (!nodes.length) {
  console.error("No Node is named. Run: TEST_NODES=/path/to/node npm run test:nodes");
  process.exit(2);
}

const named = process.argv.slice(2);
const files = named.length ? named : ["test/platform/", "test/threads/", "test/core/"];
const summary = nodes.map(({ path, version }) => {
  console.log(`\n=== Node ${version}`);
  const { status } = spawnSync(
    path,
    [fromRoot("node_modules/vitest/vitest.mjs"), "run", ...files],
    {
      cwd: fromRoot(""),
      // A test that starts `node` by its name gets this one too.
      env: { ...process.env, PATH: dirname(path) + delimiter + process.env.PATH },
      stdio: "inherit",
    },
  );
  if (status !== 0) process.exitCode = 1;
  return `${status === 0 ? "passed" : "FAILED"}  Node ${version}`;
});
console.log(`\n${summary.join("\n")}`);
