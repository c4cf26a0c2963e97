import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { after, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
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
    // A name that is no secure context, for the same server on loopback.
    "--host-resolver-rules=MAP insecure.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});
after(() => browser.close());

/** For a browser, esbuild has no polyfills: an import of a Node module would fail the build. */
async function bundle(file, minify = false) {
  const { outputFiles, warnings } = await require("esbuild").build({
    entryPoints: [project.path(file)],
    platform: "browser",
    bundle: true,
    write: false,
    minify,
  });
  assert.deepEqual(warnings, []);
  return outputFiles[0].text;
}

/** Serves a page with `script` for the test `t`, and returns its port. */
async function serve(t, script) {
  const server = createServer((request, response) => {
    const isScript = request.url === "/page.js";
    response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
    if (request.url === "/sandboxed") {
      response.setHeader("content-security-policy", "sandbox allow-scripts");
    }
    response.end(isScript ? script : '<script src="/page.js"></script>');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return server.address().port;
}

for (const [build, minify, destroyedTwice] of [
  ["development", false, "DOUBLE_DESTROY"],
  ["production", true, "ignored"],
]) {
  test(`a ${build} bundle runs in Chromium ${browser.version()}`, async (t) => {
    const port = await serve(t, await bundle("page.js", minify));
    const page = await browser.newPage();
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => problems.push(message.text()));
    await page.goto(`http://127.0.0.1:${port}`, { timeout: 120_000 });

    assert.equal(await page.evaluate("typeof process"), "undefined");
    // A browser cannot see that "late" was used by a create, after an await.
    const expected = { ...tourResult, dependencies: ["declared", "early"] };
    assert.deepEqual(await page.evaluate("tour()"), expected);
    assert.equal(await page.evaluate("destroyTwice()"), destroyedTwice);
    assert.deepEqual(problems, []);
  });
}

describe("tabLeader", { timeout: 600_000 }, async () => {
  const script = await bundle("tab.js");

  /** One origin in a new profile. `log` has what its tabs did, in the order that it happened. */
  async function openApp(t) {
    const port = await serve(t, script);
    const context = await browser.newContext();
    context.setDefaultTimeout(120_000);
    t.after(() => context.close());
    const log = [];
    async function open(name, { host = "127.0.0.1", path = "/" } = {}) {
      const tab = await context.newPage();
      await tab.exposeFunction("record", (what) => void log.push(`${name}: ${what}`));
      await tab.goto(`http://${host}:${port}${path}`);
      return tab;
    }
    /** Tabs that have joined the election in the order of their `names`. */
    async function start(...names) {
      const tabs = [];
      for (const name of names) {
        tabs.push(await open(name));
        await tabs.at(-1).evaluate("registry.start()");
      }
      return tabs;
    }
    return { context, log, open, start };
  }

  const leads = (tab) => tab.waitForFunction("feed.state === 'active'", null, { polling: 10 });
  const statesOf = (tabs) => Promise.all(tabs.map((tab) => tab.evaluate("feed.state")));

  test("one of three tabs leads, and a closed one hands over", async (t) => {
    const { log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    assert.deepEqual(await statesOf([a, b, c]), ["active", "creating", "creating"]);
    await a.close();
    await leads(b);
    assert.equal(await c.evaluate("feed.peek()"), undefined);
    assert.deepEqual(log, ["a: create", "b: create"]);
  });

  test("a crashed tab hands over", async (t) => {
    const { context, log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    const crashed = a.waitForEvent("crash");
    // The tab dies before it can answer.
    (await context.newCDPSession(a)).send("Page.crash").catch(() => {});
    await crashed;
    await leads(b);
    assert.deepEqual(await statesOf([b, c]), ["active", "creating"]);
    assert.deepEqual(log, ["a: create", "b: create"]);
  });

  test("after shutdown() or destroy(), the disposer ends before the next create", async (t) => {
    const { log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    await a.evaluate("registry.shutdown()");
    await leads(b);
    await b.evaluate("feed.destroy()");
    await leads(c);
    const term = (tab) => ["create", "dispose begins", "dispose ends"].map((e) => `${tab}: ${e}`);
    assert.deepEqual(log, [...term("a"), ...term("b"), "c: create"]);
  });

  test("a standby that shuts down leaves the line, and its caller hears why", async (t) => {
    const { log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    await b.evaluate("void (globalThis.waiting = outcome(feed.get()))");
    await b.evaluate("registry.shutdown({ timeoutMs: Infinity })");
    assert.match(await b.evaluate("waiting"), /^SHUT_DOWN/);
    assert.equal((await a.evaluate("navigator.locks.query()")).pending.length, 1);
    await a.close();
    await leads(c);
    assert.deepEqual([log, await b.evaluate("failures")], [["a: create", "c: create"], []]);
  });

  test("a tab whose create fails lets the next lead, and stands again", async (t) => {
    const { log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    await b.evaluate("globalThis.broken = true");
    await a.close();
    await leads(c);
    await b.evaluate("globalThis.broken = false");
    await c.close();
    await leads(b);
    assert.deepEqual(log, ["a: create", "c: create", "b: create"]);
    assert.deepEqual(await b.evaluate("failures"), ["broken", "NOT_CREATED"]);
  });

  test("a leader whose lock is stolen steps down, and stands again", async (t) => {
    const { log, open, start } = await openApp(t);
    const [a] = await start("a");
    await leads(a);
    const other = await open("other");
    await other.evaluate(
      `navigator.locks.request("policy-singleton:feed", { steal: true }, () => {})`,
    );
    while (log.length < 4) await setTimeout(10);
    assert.deepEqual(log, ["a: create", "a: dispose begins", "a: dispose ends", "a: create"]);
    assert.deepEqual(await a.evaluate("failures"), ["UNREACHABLE"]);
  });

  test("a worker takes part in the election of its origin", async (t) => {
    const { start } = await openApp(t);
    const [a, b] = await start("a", "b");
    await leads(a);
    await b.evaluate("registry.shutdown()");
    const [worker] = await Promise.all([
      b.waitForEvent("worker"),
      b.evaluate("void (globalThis.worker = new Worker('/page.js'))"),
    ]);
    while (await worker.evaluate("typeof feed === 'undefined'")) await setTimeout(10);
    await worker.evaluate("globalThis.record = () => {}; registry.start()");
    assert.equal(await worker.evaluate("feed.state"), "creating");
    await a.close();
    assert.equal(await worker.evaluate("outcome(feed.get())"), "ok");
  });

  for (const [where, address] of [
    ["over plain HTTP", { host: "insecure.test" }],
    ["in a sandbox", { path: "/sandboxed" }],
  ]) {
    test(`${where}, get() and start() say that Web Locks are missing`, async (t) => {
      const { log, open } = await openApp(t);
      const tab = await open("a", address);
      const missing = /"feed" needs Web Locks .* HTTPS/;
      assert.match(await tab.evaluate("outcome(feed.get())"), /^CONFIGURATION/);
      assert.match(await tab.evaluate("outcome(feed.get())"), missing);
      assert.match(await tab.evaluate("outcome(registry.start())"), missing);
      assert.deepEqual(log, []);
    });
  }
});
