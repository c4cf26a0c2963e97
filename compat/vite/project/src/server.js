import { once } from "node:events";
import { createServer } from "node:http";
import { scope, singleton, threading } from "policy-singleton";
import { db, edit } from "./db.js";

// The first server takes any free port, and each later one must bind the same.
const address = singleton({ name: "address", scope: scope.global, create: () => ({ port: 0 }) });

// Tells whether the library itself was evaluated again.
singleton.copy ??= crypto.randomUUID();

async function handle(_request, response) {
  response.end(JSON.stringify({ edit, pool: (await db.get()).id, library: singleton.copy }));
}

const server = singleton({
  name: "server",
  scope: scope.versioned(handle),
  threading: threading.async,
  dependsOn: [db],
  async create() {
    const http = createServer(handle).listen(address.get().port, "127.0.0.1");
    await once(http, "listening");
    address.get().port = http.address().port;
    console.log(`edit ${edit} listens on ${http.address().port}`);
    return http;
  },
  async dispose(http) {
    http.close().closeAllConnections();
    await once(http, "close");
    console.log(`edit ${edit} closed`);
  },
});

await server.get();
