// A custom server: the way to have both Next's draining of requests and async disposers.
import { once } from "node:events";
import { createServer } from "node:http";
import next from "next";
import { lifetime, singleton, threading } from "policy-singleton";
import { shutdownOnSignals } from "policy-singleton/node";

const server = singleton({
  name: "server",
  threading: threading.async,
  lifetime: lifetime.longevity(-1),
  async create({ defer }) {
    defer(async () => {
      await app.close();
      console.log("server closed");
    });
    const http = createServer(app.getRequestHandler());
    await once(http.listen(0, "127.0.0.1"), "listening");
    return http;
  },
});

const app = next({ dev: false });
await app.prepare();
shutdownOnSignals({ timeoutMs: 60_000 });
console.log(`http://127.0.0.1:${(await server.get()).address().port}`);
