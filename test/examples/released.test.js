// Programs that were written against a release still work.
import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { laterCommits, releasedBuild, releases } from "../../scripts/released.mjs";
import { scratchDirectory } from "../platform/program.js";

test.each([
  ...releases.flatMap((commit) => [
    ["service", commit, "nothing lost: 4 notes stored, 6 lines logged"],
    ["threads", commit, "sold 1000 of 1000 seats"],
  ]),
  ...laterCommits.map((commit) => ["rotation", commit, "each of the 4 pools was ended"]),
])("the %s example of release %s runs on today's build", (name, commit, output) => {
  // Within this package, so that "policy-singleton" is today's build.
  const folder = scratchDirectory();
  cpSync(join(releasedBuild(commit), "examples", name), folder, { recursive: true });
  const options = { encoding: "utf8", timeout: 50_000 };
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(folder, "main.js")],
    options,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toContain(output);
});
