// One replica of an app. All replicas run this same code, and one of them sends the mail.
import { creation, observe, singleton, start } from "policy-singleton";
import { shutdownOnSignals } from "policy-singleton/node";
import { leader } from "policy-singleton/postgres";

const say = (text) => console.log(`${process.env.REPLICA}: ${text}`);

singleton({
  name: "cron",
  creation: creation.eager,
  // Tuned for a server on the same machine. The defaults suit a real network.
  threading: leader({
    connection: process.env.DATABASE_URL,
    heartbeatMs: 50,
    heartbeatTimeoutMs: 250,
    stepDownMs: 400,
    graceMs: 500,
  }),
  create() {
    say("elected");
    return setInterval(() => say("sends the mail"), 200);
  },
  dispose(timer) {
    clearInterval(timer);
    say("stopped its jobs");
  },
});

observe((event) => event.type === "failed" && say(event.error.message));
shutdownOnSignals();
await start();
say("is in the election");
