import assert from "node:assert/strict";
import { test } from "node:test";
import { install, printout, succeeded } from "../project.js";

const project = await install("next");
const next = (command) => [project.bin("next"), command, "--hostname", "127.0.0.1", "--port", "0"];

/** Starts a server, and asserts that a route and `instrumentation` see one pool. */
async function serve(t, command, env) {
  const child = project.serve(t, command, { env });
  const address = /http:\/\/127\.0\.0\.1:\d+/;
  const [origin] = (await child.printed(address)).match(address);
  async function ask(path) {
    const response = await fetch(origin + path);
    assert.equal(response.status, 200, `${path} failed:\n${printout(child.output())}`);
    return response.json();
  }
  const { pool, evaluation } = await ask("/pool");
  const [, , seen, , from] = (await child.printed(/^instrumentation sees/)).split(" ");
  assert.equal(seen, pool);
  assert.notEqual(from, evaluation, "The module ran only once, so any constant would have done.");
  const opened = () => child.output().lines.filter((line) => line.startsWith("pool opened"));
  assert.equal(opened().length, 1);
  return { child, ask, pool, opened };
}

/** Sends SIGTERM during a request, which must succeed. Gives what was printed from then on. */
async function terminate({ child, ask, pool }) {
  const answer = ask("/slow");
  await Promise.race([child.printed("request began"), answer]);
  child.kill("SIGTERM");
  assert.deepEqual(await answer, { pool });
  const end = await child.ended;
  return { ...end, lines: end.lines.slice(end.lines.indexOf("request began") + 1) };
}

async function assertEdgeWorks({ ask }) {
  const { client } = await ask("/edge");
  assert.match(client, /^[\da-f-]{36}$/);
  assert.deepEqual(await ask("/edge"), { client });
}

test("next dev: a route and instrumentation see one pool, through edits", async (t) => {
  const { ask, pool, opened } = await serve(t, next("dev"));
  for (const edit of [1, 2, 3]) {
    const noticed = async () => (await ask("/pool")).edit === edit;
    await project.edit("lib/db.js", /edit = \d+/, `edit = ${edit}`, noticed);
    assert.equal((await ask("/pool")).pool, pool);
  }
  assert.equal(opened().length, 1);
});

test("next dev: an edge route has its own instance", async (t) => {
  await assertEdgeWorks(await serve(t, next("dev")));
});

test("next build imports the routes and creates nothing", async () => {
  const output = printout(succeeded(await project.run([project.bin("next"), "build"])));
  assert.match(output, /\/pool/);
  assert.doesNotMatch(output, /pool opened|client created|Node\.js API/);
});

test("next start: a lazy client reads the setting that the build lacked", async (t) => {
  const { ask } = await serve(t, next("start"), { CLIENT_URL: "db:/orders" });
  assert.deepEqual(await ask("/lazy"), { path: "/orders" });
});

test("next start: an edge route has its own instance", async (t) => {
  await assertEdgeWorks(await serve(t, next("start")));
});

test("next start: on SIGTERM Next exits by itself, and the async disposer is named", async (t) => {
  const end = await terminate(await serve(t, next("start")));
  assert.deepEqual(end.lines, ["request ends", "pool closing"]);
  assert.match(end.stderr, /"db" could not wait for its disposer/);
  assert.equal(end.code, 143);
});

test("next start with NEXT_MANUAL_SIG_HANDLE: the async disposer finishes", async (t) => {
  const end = await terminate(await serve(t, next("start"), { NEXT_MANUAL_SIG_HANDLE: "true" }));
  const lines = ["request ends", "pool closing", "pool closed"];
  assert.deepEqual(end, { code: null, signal: "SIGTERM", lines, stderr: "" });
});

test("a custom server drains its requests, then the async disposer finishes", async (t) => {
  const command = [process.execPath, "server.js"];
  const end = await terminate(await serve(t, command, { NODE_ENV: "production" }));
  const lines = ["request ends", "server closed", "pool closing", "pool closed"];
  assert.deepEqual(end, { code: null, signal: "SIGTERM", lines, stderr: "" });
});
