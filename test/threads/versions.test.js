// Real threads, of which one runs the first release and the other today's build.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { releasedBuild } from "../../scripts/released.mjs";
import { fromRoot } from "../../scripts/tools.mjs";

const builds = { released: `${releasedBuild()}/dist/esm`, today: fromRoot("dist/esm") };

async function run(main, worker, scenario) {
  const args = [
    fromRoot("test/threads/fixtures/versions.js"),
    builds[main],
    builds[worker],
    scenario,
  ];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 55_000 });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

it.each([
  ["today", "today"],
  ["today", "released"],
  ["released", "today"],
])("carries bytes between a main thread of %s and a worker of %s", async (main, worker) => {
  const isBuffer = main === worker;
  expect(await run(main, worker, "buffers")).toEqual({
    argument: { isBuffer, text: "argument", onlyItsOwn: worker === "today" },
    result: { isBuffer, text: "result", onlyItsOwn: main === "today" },
  });
});

it("tells a worker that an older main thread has no invalidate() and no refresh()", async () => {
  expect(await run("released", "today", "ask")).toEqual({
    errors: ["invalidate", "refresh"].map((call) =>
      expect.stringMatching(
        `^CONFIGURATION "store" .* older policy-singleton, which has no ${call}`,
      ),
    ),
    afterwards: ["active", 1],
  });
});

it.each([
  ["today", 1],
  ["released", 2],
])("has a worker of %s follow the main thread's replacements", async (worker, repo) => {
  expect(await run("today", worker, "follow")).toEqual({
    first: 1,
    refresh: { state: "active", serial: 2, repo: 1 },
    invalidate: { state: "virgin", serial: 3, repo },
  });
});

it.each([
  ["today", "released"],
  ["released", "today"],
])("has a main thread of %s end the dependents of a worker of %s", async (main, worker) => {
  expect(await run(main, worker, "end")).toBe("DEAD_REFERENCE");
});
