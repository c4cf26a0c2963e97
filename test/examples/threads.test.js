import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/tools.mjs";

test("the threads example prints no warning", () => {
  const main = fromRoot("examples/threads/main.js");
  const end = spawnSync(process.execPath, [main], { encoding: "utf8", timeout: 50_000 });
  expect(end).toMatchObject({ status: 0, stderr: "" });
});
