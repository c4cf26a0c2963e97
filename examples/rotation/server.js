import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { attempt, creation, replacement, singleton, threading } from "policy-singleton";
import { connect, vault } from "./database.js";

export const pool = singleton({
  name: "pool",
  creation: creation.eager,
  threading: threading.async,
  // The old pool serves until the new one is ready, and is ended when its last lease is back.
  replacement: replacement.overlapping,
  attempt: attempt.timeout(30_000),
  create: () => connect(vault.password),
  dispose: "end",
});

async function handle(request, response) {
  // The lease keeps this very pool open for as long as the request needs it.
  const answer = pool.with(async (db) => db.query(await text(request)));
  await answer.then(
    (result) => response.end(result),
    (error) => response.writeHead(500).end(error.message),
  );
}

export const server = singleton({
  name: "server",
  creation: creation.eager,
  threading: threading.async,
  async create() {
    const instance = createServer(handle).listen(0, "127.0.0.1");
    await once(instance, "listening");
    return instance;
  },
  // Its create is not handed the pool, so it goes on listening when the pool is replaced.
  dependsOn: [pool],
});
