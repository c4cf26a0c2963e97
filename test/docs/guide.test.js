// Runs the code of the README, the guide and the small entry's page, as a reader would.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { launch } from "../platform/child.js";
import { cleanExit, run, scratchDirectory } from "../platform/program.js";
import { pages } from "./pages.js";
import { snippetUnder } from "./snippet.js";

test("the README's category opens, renews and closes its files", async () => {
  const code = snippetUnder("README.md", "Choose policies once, and use them often");
  const check = `console.log(log.state, orders.state, (await import("node:fs")).readFileSync("orders.csv", "utf8").trim());`;
  expect(await run(code + check, { bare: true })).toEqual(cleanExit("destroyed destroyed 1,tea"));
});

test("the small entry's page follows a login, another and a logout", async () => {
  const code = snippetUnder("docs/mini.md", "Login and logout");
  const check = `
    globalThis.document = {};
    for (const step of [() => logIn("ada"), () => logIn("bob"), logOut, () => logIn("eve")]) {
      await step();
      await new Promise(setImmediate);
      console.log(document.title);
    }`;
  expect(await run(code + check, { bare: true })).toEqual(
    cleanExit("ada", "bob", "Logged out", "eve"),
  );
});

/** Writes the guide's files, each in its last form. Returns how to start one of them. */
function project() {
  const cwd = scratchDirectory();
  const { text } = pages.find(({ path }) => path === "docs/guide.md");
  for (const [, name, code] of text.matchAll(/^```ts\n\/\/ (.+)\.ts\n([\s\S]*?)^```/gm)) {
    writeFileSync(join(cwd, `${name}.js`), transformSync(code, { loader: "ts" }).code);
  }
  const node = (file) => {
    const child = launch([process.execPath, file], { cwd, env: { PORT: "0", NO_COLOR: "1" } });
    onTestFinished(() => child.kill("SIGKILL"));
    return child;
  };
  return { cwd, node };
}

test("the guide's test passes", async () => {
  const { code, lines } = await project().node("notes.test.js").ended;
  expect([code, lines]).toEqual([0, expect.arrayContaining([expect.stringMatching(/ pass 1$/)])]);
});

test("the guide's service saves notes, reopens its file and stops", async () => {
  const { cwd, node } = project();
  const service = node("main.js");
  const [, port] = /port: (\d+)/.exec(await service.printed(/port: \d+/));
  const post = async (body) =>
    (await fetch(`http://127.0.0.1:${port}`, { method: "POST", body })).text();

  expect(await post("first")).toBe("saved\n");
  renameSync(join(cwd, "notes.txt"), join(cwd, "old.txt"));
  service.kill("SIGHUP");
  await service.printed("reopened");
  expect(await post("second")).toBe("saved\n");
  service.kill("SIGTERM");

  expect(await service.ended).toMatchObject({ signal: "SIGTERM", stderr: "" });
  const files = ["old.txt", "notes.txt"].map((name) => readFileSync(join(cwd, name), "utf8"));
  expect(files).toEqual(["first\n", "second\n"]);
});
