import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { creation, singleton, threading } from "policy-singleton";
import { logger } from "./logger.js";
import { store } from "./store.js";

async function handle(request, response) {
  try {
    const note = await text(request);
    const count = (await store.get()).add(note);
    logger.get().write(`saved "${note}"`);
    response.end(`note ${count}`);
  } catch (error) {
    response.writeHead(500).end(error.message);
  }
}

// It needs no `dispose`: the default one for an http.Server waits for the requests in flight.
export const server = singleton({
  name: "server",
  creation: creation.eager,
  threading: threading.async,
  async create() {
    const instance = createServer(handle).listen(0, "127.0.0.1");
    await once(instance, "listening");
    return instance;
  },
  // The trap: handlers use these long after create has returned, so the library cannot see it.
  // Without this line they count as newer than the server, go first, and fail the last request.
  dependsOn: [store, logger],
});
