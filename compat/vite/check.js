import assert from "node:assert/strict";
import { test } from "node:test";
import { install } from "../project.js";

const project = await install("vite");
const edits = 20;

for (const [how, flags, copies] of [
  ["left to Node", [], 1],
  ["evaluated again at each edit", ["--inline"], edits + 1],
]) {
  test(`20 edits keep the global pool and rebind the versioned server, with the library ${how}`, async (t) => {
    project.copy("compat/vite/project/src", "src");
    const dev = project.serve(t, [process.execPath, "dev.js", ...flags]);
    await dev.printed("ready");
    const port = (await dev.printed(/^edit 0 listens/)).split(" ").at(-1);
    // A request that falls between two servers is refused or cut off.
    const ask = () =>
      fetch(`http://127.0.0.1:${port}`)
        .then((response) => response.json())
        .catch(() => undefined);

    const answers = [await ask()];
    for (let edit = 1; edit <= edits; edit++) {
      await project.edit("src/db.js", /edit = \d+/, `edit = ${edit}`, async () => {
        answers[edit] = await ask();
        return answers[edit]?.edit === edit;
      });
    }
    assert.equal(new Set(answers.map(({ pool }) => pool)).size, 1);
    assert.equal(new Set(answers.map(({ library }) => library)).size, copies);

    dev.kill("SIGTERM");
    const { lines, stderr, signal } = await dev.ended;
    assert.deepEqual({ stderr, signal }, { stderr: "", signal: "SIGTERM" });
    assert.deepEqual(
      lines.filter((line) => line.startsWith("pool")),
      ["pool opened", "pool closed"],
    );
    assert.deepEqual(lines.slice(-2), [`edit ${edits} closed`, "pool closed"]);
    // Each server has closed before the next one listens. An edit saved twice appears twice.
    const served = lines.flatMap((line) => line.match(/^edit \d+(?= listens)/) ?? []);
    assert.equal(new Set(served).size, edits + 1);
    assert.deepEqual(
      lines.filter((line) => line.startsWith("edit")),
      served.flatMap((edit) => [`${edit} listens on ${port}`, `${edit} closed`]),
    );
  });
}
