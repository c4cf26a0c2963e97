// Starts a service, sends it requests, and shuts it down while the last one is still arriving.
// Then starts it again, and sends it SIGTERM while a request waits for the store to connect.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFile, rm } from "node:fs/promises";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { observe, shutdown, start } from "policy-singleton";
import { config } from "./config.js";
import { server } from "./server.js";

const order = [];
observe((event) => {
  console.log(`${event.singleton} ${event.type} in ${event.durationMs.toFixed(1)} ms`);
  if (event.type === "failed") console.error(event.error);
  if (event.type === "disposed") order.push(event.singleton);
});

await start();
const { folder, logFile, dataFile } = config.get();
const listening = await server.get();
const { address: host, port } = listening.address();

const post = (to = port) => request({ host, port: to, method: "POST", agent: false });

async function answerTo(outgoing) {
  const [response] = await once(outgoing, "response");
  console.log(`  ${response.statusCode} ${await text(response)}`);
  return response.statusCode;
}

const notes = ["first", "second", "third"];
await Promise.all(notes.map((note) => answerTo(post().end(note))));

const late = post();
late.write("sent during ");
await once(listening, "request");
console.log("shutting down with a request in flight");
await Promise.all([shutdown(), answerTo(late.end("shutdown"))]);
notes.push("sent during shutdown");
console.log(`shutdown order: ${order.join(" -> ")}`);

const stored = JSON.parse(await readFile(dataFile, "utf8"));
const logged = (await readFile(logFile, "utf8")).trim().split("\n");
await rm(folder, { recursive: true });
assert.deepEqual(stored.toSorted(), notes.toSorted());
assert.deepEqual(logged.slice(1, -1).toSorted(), notes.map((note) => `saved "${note}"`).toSorted());
assert.equal(logged.at(-1), `store closed with ${notes.length} notes`);
console.log(`nothing lost: ${stored.length} notes stored, ${logged.length} lines logged`);

console.log("\nstarting again, in a process of its own");
const child = fork(new URL("interrupted.js", import.meta.url));
const [second] = await once(child, "message");
const early = "sent before the store had connected";
const [status, [, signal]] = await Promise.all([
  answerTo(post(second.port).end(early)),
  once(child, "exit"),
]);
const kept = await readFile(second.dataFile, "utf8").catch(() => "[]");
await rm(second.folder, { recursive: true });
assert.deepEqual([status, signal, JSON.parse(kept)], [200, "SIGTERM", [early]]);
console.log(`nothing lost: the note was answered and stored, and the process ended by ${signal}`);
