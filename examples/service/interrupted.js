// The service as a process of its own, which gets SIGTERM at the worst moment: its first request
// has just begun to connect to the store.
import { shutdownSignal, start } from "policy-singleton";
import { shutdownOnSignals } from "policy-singleton/node";
import { config } from "./config.js";
import { server } from "./server.js";
import { store } from "./store.js";

// These two lines are all that a real service needs.
shutdownOnSignals({ crashes: true });
await start();

shutdownSignal().addEventListener("abort", () => {
  console.log(`SIGTERM while the store is ${store.state}`);
});

const listening = await server.get();
listening.once("request", (request) => {
  request.once("end", () => setImmediate(() => process.kill(process.pid, "SIGTERM")));
});
process.send({ ...config.get(), port: listening.address().port });
