// Vite's dev server, running src/server.js and running it again after each edit.
import { shutdownOnSignals } from "policy-singleton/node";
import { createServer } from "vite";

const vite = await createServer({
  appType: "custom",
  logLevel: "error",
  server: { middlewareMode: true, ws: false },
  ssr: { noExternal: process.argv.includes("--inline") ? ["policy-singleton"] : [] },
});
await vite.environments.ssr.runner.import("/src/server.js");
shutdownOnSignals({ timeoutMs: Infinity });
console.log("ready");
