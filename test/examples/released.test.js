// Programs that were written against the last release still work.
import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { releasedBuild } from "../../scripts/released.mjs";
import { scratchDirectory } from "../platform/program.js";

test.each([
  ["service", "nothing lost: 4 notes stored, 6 lines logged"],
  ["threads", "sold 1000 of 1000 seats"],
])("its %s example runs on today's build", (name, output) => {
  // Within this package, so that "policy-singleton" is today's build.
  const folder = scratchDirectory();
  cpSync(join(releasedBuild(), "examples", name), folder, { recursive: true });
  const options = { encoding: "utf8", timeout: 50_000 };
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(folder, "main.js")],
    options,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toContain(output);
});
