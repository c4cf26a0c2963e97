import assert from "node:assert/strict";
import { test } from "node:test";
import { namedNodes } from "../../scripts/nodes.mjs";
import { install, succeeded } from "../project.js";
import { tourResult } from "../tour-result.js";

const project = await install("runtimes");
project.copy("compat/tour.js", "tour.js");
project.copy("test/platform", "test/platform");

const runtimes = {
  Bun: [project.bin("bun"), "--no-install"],
  Deno: [project.bin("deno"), "run", "--allow-all", "--no-remote"],
};

/** The tests of what a runtime does not offer. docs/runtimes.md lists these limits. */
const gaps = {
  Bun: [
    // Its process.getActiveResourcesInfo() shows no revival of the loop.
    "by reviving the loop",
    // Its stdout does not show what it has yet to write, and it lists no open terminals.
    "slow pipe (all reaches|is flushed)",
    "set through /dev/tty",
    // Its server.close() cuts such a response, and it lists no connection before a request.
    "ended but not yet sent",
    "never makes a request",
  ],
  Deno: [
    // Its stdout blocks until it is read, so there is nothing to flush.
    "slow pipe (all reaches|is flushed|is given up)",
    // Its process.getActiveResourcesInfo() shows no revival by I/O.
    "by reviving the loop with (a file read|an HTTP request)",
    // It emits no `exit` after an uncaught error, and no `beforeExit` in a worker.
    "still ends the process with the error",
    "when that thread's loop drains",
  ],
};

/** Runs tests of this repository, and reports their count. */
async function vitest(t, args, options) {
  const command = [
    process.execPath,
    "node_modules/vitest/vitest.mjs",
    "run",
    "--testTimeout=60000",
    ...args,
  ];
  const { lines } = succeeded(await project.run(command, options));
  t.diagnostic(lines.findLast((line) => /^ +Tests /.test(line)).trim());
}

for (const [name, command] of Object.entries({
  ...Object.fromEntries(namedNodes().map(({ path, version }) => [`Node ${version}`, [path]])),
  ...runtimes,
  "Deno with no permissions": runtimes.Deno.filter((arg) => arg !== "--allow-all"),
})) {
  test(`${name} runs the tour`, async () => {
    const { lines, stderr } = succeeded(await project.run([...command, "main.js"]));
    assert.deepEqual(JSON.parse(lines[0]), tourResult);
    assert.equal(stderr, "");
  });
}

for (const [name, command] of Object.entries(runtimes)) {
  test(`${name} passes the tests of exit, signals and streams`, async (t) => {
    const env = { TEST_RUNTIME: JSON.stringify(command) };
    const filter = gaps[name] ? [`--testNamePattern=^(?!.*(${gaps[name].join("|")}))`] : [];
    await vitest(t, filter, { env });
  });
}
