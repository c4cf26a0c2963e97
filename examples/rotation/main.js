// Rotates a database password under a listening server, with requests in flight. None of them fails.
import assert from "node:assert/strict";
import { on, once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { observe, refresh, shutdown, start } from "policy-singleton";
import { changePassword, vault } from "./database.js";
import { pool, server } from "./server.js";

const events = [];
observe(({ singleton, type }) => events.push(`${singleton} ${type}`));
const count = (event) => events.filter((each) => each === event).length;

await start();
const listening = await server.get();
const { address: host, port } = listening.address();

const statuses = [];

/** Begins a request. The function that it returns sends the rest, and gives the answer. */
function begin(path = "/") {
  const outgoing = request({ host, port, path, method: "POST", agent: false });
  const responded = once(outgoing, "response");
  outgoing.write("select ");
  return async () => {
    outgoing.end("1");
    const [response] = await responded;
    statuses.push(response.statusCode);
    return text(response);
  };
}

/** The same, but waits until the server is working on it. */
async function beginSlow() {
  const finish = begin("/slow");
  for await (const [{ url }] of on(listening, "request")) if (url === "/slow") break;
  return finish;
}

let busy = true;
const clients = Array.from({ length: 8 }, async () => {
  while (busy) await begin()();
});

for (const password of ["password-2", "password-3", "password-4"]) {
  const finishSlow = await beginSlow();
  changePassword(password);
  vault.password = password;
  await refresh(pool);
  console.log(`rotated: a new request got ${await begin()()}, a slow one ${await finishSlow()}`);
}

vault.password = "mistyped";
await refresh(pool).catch((error) => console.log(`not rotated: ${error.message}`));
console.log(`  a new request still got ${await begin()()}`);

busy = false;
await Promise.all(clients);
await shutdown();

const failed = statuses.filter((status) => status !== 200).length;
console.log(`${statuses.length} requests, ${failed} failed`);
assert.equal(failed, 0);
assert.deepEqual(["server created", "pool created", "pool disposed"].map(count), [1, 4, 4]);
console.log("the server was started once, and each of the 4 pools was ended");
