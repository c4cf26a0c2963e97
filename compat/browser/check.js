import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { after, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { snippetUnder } from "../../test/docs/snippet.js";
import { install, succeeded } from "../project.js";
import { tourResult } from "../tour-result.js";
import { launch } from "./browsers.js";

const project = await install("browser");
project.copy("compat/tour.js", "tour.js");
const require = createRequire(project.path("page.js"));

const browsers = await launch(require("puppeteer-core"));
after(() => Promise.all(Object.values(browsers).map((browser) => browser.close())));
const { Chromium: chromium } = browsers;
const versions = new Map();
for (const browser of Object.values(browsers)) versions.set(browser, await browser.version());
const script = await bundle("tab.js");

/** For a browser, esbuild has no polyfills: an import of a Node module would fail the build. */
async function bundle(file, minify = false) {
  const { outputFiles, warnings } = await require("esbuild").build({
    entryPoints: [project.path(file)],
    platform: "browser",
    bundle: true,
    jsx: "automatic",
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

test("React hydrates, logs in and out under StrictMode, with one connection at a time", async (t) => {
  writeFileSync(
    project.path("account.jsx"),
    snippetUnder("docs/recipes.md", "Logout and login in React"),
  );
  await require("esbuild").build({
    entryPoints: [project.path("login-server.jsx")],
    outfile: project.path("login-server.js"),
    bundle: true,
    packages: "external",
    format: "esm",
    jsx: "automatic",
  });
  const rendered = succeeded(await project.run([process.execPath, "login-server.js"]));
  assert.equal(rendered.stderr, "");
  assert.match(rendered.lines[0], /Log in/);

  const client = await bundle("login-client.jsx");
  const connections = [];
  const server = createServer(({ url }, response) => {
    const send = (type) => response.writeHead(200, { "content-type": type });
    if (url === "/page.js") return send("text/javascript").end(client);
    if (!url.startsWith("/inbox/")) {
      const html = `<!doctype html><main>${rendered.lines.join("\n")}</main><script src="/page.js"></script>`;
      return send("text/html").end(html);
    }
    const connection = { user: url.slice("/inbox/".length), open: true };
    connections.push(connection);
    send("text/event-stream").flushHeaders();
    response.on("close", () => Object.assign(connection, { open: false }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());

  const page = await chromium.newPage();
  t.after(() => page.close());
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (line) => /warn|error/.test(line.type()) && problems.push(line.text()));
  await page.goto(`http://127.0.0.1:${server.address().port}`, { timeout: 120_000 });
  await page.waitForFunction("globalThis.effects === 2");

  /** Waits for the button's text, and for these connections ever, of which `open` is the live one. */
  async function shows(label, users, open) {
    await page.waitForFunction(
      (text) => document.querySelector("button").textContent === text,
      {},
      label,
    );
    const expected = JSON.stringify(users.map((user) => ({ user, open: user === open })));
    for (let poll = 0; poll < 1200 && JSON.stringify(connections) !== expected; poll++)
      await setTimeout(25);
    assert.equal(JSON.stringify(connections), expected);
  }
  const logIn = (user) => page.type("input", `${user}\n`);

  await shows("Log in", []);
  await logIn("first");
  await shows("Log out first", ["first"], "first");
  await page.click("button");
  await shows("Log in", ["first"]);
  assert.equal(
    await page.evaluate("try { session.get() } catch ({ code }) { code }"),
    "DEAD_REFERENCE",
  );
  await logIn("second");
  await shows("Log out second", ["first", "second"], "second");
  await page.evaluate("void session.create('third')");
  await shows("Log out third", ["first", "second", "third"], "third");
  // Under creation.explicit, this get() would connect as the last user again.
  await page.evaluate("invalidate(session)");
  await shows("Log in", ["first", "second", "third"]);
  assert.equal(
    await page.evaluate("try { session.get() } catch ({ code }) { code }"),
    "NOT_CREATED",
  );
  assert.deepEqual(problems, []);
});

for (const [build, minify, destroyedTwice] of [
  ["development", false, "DOUBLE_DESTROY"],
  ["production", true, "ignored"],
]) {
  test(`a ${build} bundle runs in ${versions.get(chromium)}`, async (t) => {
    const port = await serve(t, await bundle("page.js", minify));
    const page = await chromium.newPage();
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

for (const [browser, version] of versions) {
  describe(`tabLeader in ${version}`, { timeout: 900_000 }, () => checkTabs(browser));
}

function checkTabs(browser) {
  /** For what can be brought about only in Chromium. */
  const inChromium = browser === chromium ? test : () => {};

  /** One origin in a new profile. `log` has what its tabs did, in the order that it happened. */
  async function openApp(t, { logs = true } = {}) {
    const port = await serve(t, script);
    const context = await browser.createBrowserContext();
    t.after(() => context.close());
    const log = [];
    async function open(name, { host = "127.0.0.1", path = "/" } = {}) {
      const tab = await context.newPage();
      tab.setDefaultTimeout(120_000);
      if (logs) await tab.exposeFunction("record", (what) => void log.push(`${name}: ${what}`));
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
    return { log, open, start };
  }

  async function until(tab, condition) {
    const deadline = performance.now() + 60_000;
    // There is nothing to evaluate in while the tab goes from one page to another.
    while (!(await tab.evaluate(condition).catch(() => false))) {
      assert.ok(performance.now() < deadline, `Never true: ${condition}`);
      await setTimeout(10);
    }
  }
  const leads = (tab) => until(tab, "feed.state === 'active'");
  const inLine = (tab, count) =>
    until(tab, `navigator.locks.query().then(({ pending }) => pending.length === ${count})`);
  const startWorker = "void (new Worker('/page.js').onmessage = ({ data }) => steps.push(data))";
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

  inChromium("a crashed tab hands over", async (t) => {
    const { log, start } = await openApp(t);
    const [a, b, c] = await start("a", "b", "c");
    await leads(a);
    const crashed = new Promise((resolve) => a.once("error", resolve));
    // The tab dies before it can answer.
    (await a.createCDPSession()).send("Page.crash").catch(() => {});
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
    await b.evaluate(startWorker);
    await until(b, "steps.length === 1");
    await a.close();
    await until(b, "steps.length === 2");
    assert.deepEqual(await b.evaluate("steps"), ["creating", "ok"]);
  });

  /** Each sends a tab away, and gives the function that brings it back. */
  const absences = {
    async "in the back/forward cache"(tab) {
      await tab.evaluate("void setTimeout(() => location.assign('/elsewhere'), 100)");
      await until(tab, "location.pathname === '/elsewhere' && document.readyState === 'complete'");
      return async () => {
        await tab.evaluate("void setTimeout(() => history.back())");
        await until(tab, "location.pathname === '/'");
      };
    },
    async frozen(tab) {
      const session = await tab.createCDPSession();
      await session.send("Page.setWebLifecycleState", { state: "frozen" });
      return () => session.send("Page.setWebLifecycleState", { state: "active" });
    },
  };

  const cache = absences["in the back/forward cache"];

  // Firefox caches no page that has used a Web Lock, so there the user comes back to a new one.
  for (const role of browser === chromium ? [] : ["leads", "is in line"]) {
    test(`a page that ${role} holds up nobody once the user has left it`, async (t) => {
      const { start } = await openApp(t, { logs: false });
      const [a, b, c] = await start("a", "b", "c");
      await leads(a);
      const [leaving, closing] = role === "leads" ? [a, b] : [b, a];
      const bringBack = await cache(leaving);
      await closing.close();
      await leads(c);
      await bringBack();
      await until(leaving, "feed.state === 'virgin'");
    });
  }

  for (const [away, sendAway] of Object.entries(absences)) {
    inChromium(`a standby that is ${away} is passed over, and stands again`, async (t) => {
      const { start } = await openApp(t, { logs: false });
      const [a, b, c] = await start("a", "b", "c");
      await leads(a);
      await b.evaluate("void (globalThis.waiting = outcome(feed.get()))");
      const bringBack = await sendAway(b);
      await a.close();
      await leads(c);
      await bringBack();
      await inLine(c, 1);
      await c.close();
      // A page that had been loaded anew would have no `waiting`.
      assert.equal(await b.evaluate("waiting"), "ok");
      assert.deepEqual(await b.evaluate("[steps, failures]"), [["create"], []]);
    });

    for (const [doing, prepare] of [
      ["has the instance", "feed.get().then(() => {})"],
      ["is creating", "globalThis.slow = true; registry.start()"],
      ["is disposing", "feed.get().then(() => { globalThis.slow = true; invalidate(feed) })"],
    ]) {
      inChromium(`a leader that ${doing} hands over when it is ${away}`, async (t) => {
        const { open, start } = await openApp(t, { logs: false });
        const a = await open("a");
        if (doing !== "is creating") await a.evaluate("registry.start()");
        await a.evaluate(prepare);
        await until(a, "steps.length > 0");
        const [b] = await start("b");
        const bringBack = await sendAway(a);
        await leads(b);
        await bringBack();
        await a.evaluate("globalThis.slow = false");
        await inLine(b, 1);
        assert.equal(await a.evaluate("feed.peek()"), undefined);
        await b.close();
        await leads(a);
        const steps = ["create", "dispose begins", "dispose ends", "create"];
        assert.deepEqual(await a.evaluate("steps"), steps);
      });
    }
  }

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
}
