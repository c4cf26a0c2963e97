import assert from "node:assert/strict";
import { test } from "node:test";
import { install, succeeded } from "../project.js";

const project = await install("neighbours");

/** What a program of the project prints, as JSON. */
async function run(...args) {
  const { lines, stderr } = succeeded(await project.run([process.execPath, ...args]));
  assert.equal(stderr, "");
  return JSON.parse(lines[0]);
}

test("zone.js: independent callers are served, and real dependencies and cycles are found", async () => {
  assert.deepEqual(await run("with-zone.js"), {
    served: ["db", "db", "db", "db", 1],
    dependencies: ["early", "late"],
    cycle: "CIRCULAR_DEPENDENCY",
    user: "ada",
  });
});

test("Bluebird mixes up callers, unless it is told to keep async contexts", async () => {
  assert.deepEqual(await run("with-bluebird.js"), ["db", "CIRCULAR_DEPENDENCY"]);
  assert.deepEqual(await run("with-bluebird.js", "asyncHooks"), ["db", "db"]);
});
