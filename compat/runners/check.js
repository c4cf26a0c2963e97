import assert from "node:assert/strict";
import { test } from "node:test";
import { install, printout, succeeded } from "../project.js";

const project = await install("runners");
const vitest = [project.bin("vitest"), "run"];
const jest = [project.bin("jest")];
const noReset = { env: { NO_RESET: "1" } };

for (const flags of [
  ["--pool=forks"],
  ["--pool=threads"],
  ["--pool=forks", "--no-isolate"],
  ["--pool=threads", "--no-isolate"],
]) {
  test(`vitest ${flags.join(" ")} leaks no override, and exits unaided`, async () => {
    const end = succeeded(await project.run([...vitest, ...flags]));
    assert.match(printout(end), /Tests +2 passed \(2\)/);
    assert.equal(end.stderr, "");
  });
}

test("vitest --no-isolate does leak the override without resetAll()", async () => {
  const end = await project.run([...vitest, "--no-isolate"], noReset);
  assert.match(printout(end), /expected 'fake' to be 'real'/);
  assert.match(printout(end), /Tests +1 failed \| 1 passed/);
});

for (const flag of ["--runInBand", "--maxWorkers=2"]) {
  test(`jest ${flag} leaks no override, and exits unaided`, async () => {
    const output = printout(succeeded(await project.run([...jest, flag, "--no-cache"])));
    assert.match(output, /Tests: +8 passed, 8 total/);
    assert.doesNotMatch(output, /Warning/);
  });
}

test("jest does hang on the open port without resetAll()", async (t) => {
  const child = project.serve(t, [...jest, "--runInBand"], noReset);
  const hangs = () => child.output().stderr.includes("Jest did not exit");
  child.stderr.on("data", () => hangs() && child.kill());
  const end = await child.ended;
  assert.ok(hangs(), printout(end));
});

/** Runs one file of jest-alone/, where no hook resets anything. */
async function jestAlone(pattern, ...flags) {
  const command = [...jest, "--runInBand", "--roots=jest-alone", ...flags, "--", pattern];
  return printout(succeeded(await project.run(command, noReset)));
}

test("jest's spies and sinon's stubs work on a forwarding proxy", async () => {
  assert.match(await jestAlone("stubs"), /Tests: +50 passed, 50 total/);
});

test("jest goes on when an idle timer outlives its test file", async () => {
  const output = await jestAlone("idle", "--testSequencer=./in-order.cjs");
  assert.match(output, /Tests: +2 passed, 2 total/);
  assert.match(output, /disposed when idle/);
  assert.doesNotMatch(output, /Error/);
});

test("under jest's fake timers, resetAll() ends after its limit by either clock", async () => {
  assert.match(await jestAlone("fake-timers"), /Tests: +2 passed, 2 total/);
});
