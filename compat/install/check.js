import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { install, source, succeeded } from "../project.js";
import { tourResult } from "../tour-result.js";

for (const [how, options] of [
  ["npm pack", {}],
  ["a git URL", { as: "install-git", from: `git+${pathToFileURL(source)}` }],
]) {
  test(`installed from ${how}, every entry point loads both ways without pg`, async () => {
    const project = await install("install", options);
    assert.doesNotMatch(project.installLog, /npm warn/);
    project.copy("compat/tour.js", "tour.js");
    assert.equal(existsSync(project.path("node_modules/pg")), false);

    const { lines, stderr } = succeeded(await project.run([process.execPath, "main.mjs"]));
    const { exported, tour } = JSON.parse(lines[0]);
    for (const [entry, [imported, required]] of Object.entries(exported)) {
      assert.notDeepEqual(imported, [], entry);
      assert.deepEqual(required, imported, entry);
    }
    assert.deepEqual(tour, tourResult);
    assert.equal(stderr, "");
  });
}
