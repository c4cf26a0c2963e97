// Real threads, of which one runs a release and the other today's build.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { firstCommit, laterCommits, releasedBuild, releases } from "../../scripts/released.mjs";
import { fromRoot } from "../../scripts/tools.mjs";

const builds = {
  today: fromRoot("dist/esm"),
  ...Object.fromEntries(releases.map((commit) => [commit, `${releasedBuild(commit)}/dist/esm`])),
};

/** A release as the worker, and as the main thread. */
const bothWays = (commit) => [
  ["today", commit],
  [commit, "today"],
];
const mixed = releases.flatMap(bothWays);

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

it.each([["today", "today"], ...mixed])(
  "carries bytes between a main thread of %s and a worker of %s",
  async (main, worker) => {
    const isBuffer = ![main, worker].includes(firstCommit);
    expect(await run(main, worker, "buffers")).toEqual({
      argument: { isBuffer, text: "argument", onlyItsOwn: worker !== firstCommit },
      result: { isBuffer, text: "result", onlyItsOwn: main !== firstCommit },
    });
  },
);

it("tells a worker that a main thread of the first release has no invalidate() and no refresh()", async () => {
  expect(await run(firstCommit, "today", "ask")).toEqual({
    errors: ["invalidate", "refresh"].map((call) =>
      expect.stringMatching(
        `^CONFIGURATION "store" .* older policy-singleton, which has no ${call}`,
      ),
    ),
    afterwards: ["active", 1],
  });
});

it.each(laterCommits.flatMap(bothWays))(
  "has a main thread of %s refresh at the request of a worker of %s",
  async (main, worker) => {
    expect(await run(main, worker, "refresh")).toEqual([1, 2]);
  },
);

it.each([["today", "today"], ...mixed.filter(([main]) => main !== firstCommit)])(
  "has the replacements of a main thread of %s reach a worker of %s",
  async (main, worker) => {
    const repo = worker === firstCommit ? 2 : 1;
    expect(await run(main, worker, "follow")).toEqual({
      first: 1,
      refresh: { state: "active", serial: 2, repo: 1 },
      invalidate: { state: "virgin", serial: 3, repo },
    });
  },
);

it.each(mixed)(
  "has a main thread of %s end the dependents of a worker of %s",
  async (main, worker) => {
    expect(await run(main, worker, "end")).toBe("DEAD_REFERENCE");
  },
);
