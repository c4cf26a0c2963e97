const { once } = require("node:events");
const { createServer } = require("node:http");
const { scope, singleton, threading } = require("policy-singleton");

const config = singleton({ name: "config", scope: scope.global, create: () => ({ text: "real" }) });

// Its open port would keep a runner from exiting.
const server = singleton({
  name: "server",
  scope: scope.global,
  threading: threading.async,
  async create() {
    const http = createServer();
    await once(http.listen(0, "127.0.0.1"), "listening");
    return { http, text: config.get().text };
  },
  dispose: ({ http }) => once(http.close(), "close"),
});

module.exports = { config, server };
