import assert from "node:assert/strict";
import { test } from "node:test";
import { install, succeeded } from "../project.js";

const project = await install("react");

/** What the page showed on two visits, how often `create` ran, up to 5, and what React printed. */
async function render(...args) {
  const { lines, stderr } = succeeded(await project.run([process.execPath, "render.js", ...args]));
  return { ...JSON.parse(lines[0]), stderr };
}

for (const policy of ["async", "exclusive"]) {
  test(`threading.${policy}: use(get()) shows the instance`, async () => {
    assert.deepEqual(await render(policy, "plain", "works"), {
      shown: ["ready", "ready"],
      created: 1,
      stderr: "",
    });
  });

  test(`threading.${policy}: under cooldown it shows the error after one try`, async () => {
    assert.deepEqual(await render(policy, "cooldown", "fails"), {
      shown: ["error: refused", "error: refused"],
      created: 1,
      stderr: "",
    });
  });

  test(`threading.${policy}: without cooldown it creates again and again`, async () => {
    const { shown, created } = await render(policy, "plain", "fails");
    assert.deepEqual([shown, created], [["loading", "loading"], 5]);
  });
}
