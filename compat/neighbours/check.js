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
    detachedUser: "nobody",
  });
});

test("Bluebird mixes up callers, unless it is told to keep async contexts", async () => {
  assert.deepEqual(await run("with-bluebird.js"), ["db", "CIRCULAR_DEPENDENCY"]);
  assert.deepEqual(await run("with-bluebird.js", "asyncHooks"), ["db", "db"]);
});

/** Compiles a program of the project with TypeScript, and runs it. */
async function compileAndRun(name, ...flags) {
  const options = [
    "--module",
    "node16",
    "--lib",
    "es2022,dom",
    "--skipLibCheck",
    "--outDir",
    "out",
  ];
  succeeded(await project.run([project.bin("tsc"), `${name}.ts`, ...options, ...flags]));
  return run(`out/${name}.js`);
}

test("a subclass of Singleton() works when it is compiled to ES5", async () => {
  assert.deepEqual(await compileAndRun("es5", "--target", "es5"), {
    isES5: true,
    best: 7,
    same: true,
    ownInstance: true,
    direct: "DIRECT_CONSTRUCTION",
  });
});

for (const [kind, flags, instancesWithBlock] of [
  ["a standard", [], 1],
  ["an experimental", ["--experimentalDecorators"], 2],
]) {
  test(`with ${kind} decorator that subclasses, peek() after the class gives one instance`, async () => {
    assert.deepEqual(await compileAndRun("decorated", "--target", "es2022", ...flags), {
      InBlock: instancesWithBlock,
      Afterwards: 1,
      started: 1,
    });
  });
}
