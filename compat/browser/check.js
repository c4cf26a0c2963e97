import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { install } from "../project.js";
import { tourResult } from "../tour-result.js";

const executablePath =
  process.env.CHROMIUM_PATH ??
  process.env.PATH.split(delimiter)
    .flatMap((directory) => ["chromium", "chromium-browser"].map((name) => join(directory, name)))
    .find(existsSync);
assert.ok(executablePath, "Put chromium on PATH, or set CHROMIUM_PATH.");

const project = await install("browser");
project.copy("compat/tour.js", "tour.js");
const require = createRequire(project.path("page.js"));

const browser = await require("playwright-core").chromium.launch({
  executablePath,
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});
after(() => browser.close());

// For a browser, esbuild has no polyfills: an import of a Node module would fail the build.
for (const [build, minify, destroyedTwice] of [
  ["development", false, "DOUBLE_DESTROY"],
  ["production", true, "ignored"],
]) {
  test(`a ${build} bundle runs in Chromium ${browser.version()}`, async (t) => {
    const { outputFiles, warnings } = await require("esbuild").build({
      entryPoints: [project.path("page.js")],
      platform: "browser",
      bundle: true,
      write: false,
      minify,
    });
    assert.deepEqual(warnings, []);
    const server = createServer((request, response) => {
      const isScript = request.url === "/page.js";
      response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
      response.end(isScript ? outputFiles[0].text : '<script src="/page.js"></script>');
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    t.after(() => server.close().closeAllConnections());

    const page = await browser.newPage();
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => problems.push(message.text()));
    await page.goto(`http://127.0.0.1:${server.address().port}`, { timeout: 120_000 });

    assert.equal(await page.evaluate("typeof process"), "undefined");
    // A browser cannot see that "late" was used by a create, after an await.
    const expected = { ...tourResult, dependencies: ["declared", "early"] };
    assert.deepEqual(await page.evaluate("tour()"), expected);
    assert.equal(await page.evaluate("destroyTwice()"), destroyedTwice);
    assert.deepEqual(problems, []);
  });
}
