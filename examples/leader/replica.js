// One replica of an app. All replicas run this same code, and one of them sends the mail.
import { creation, observe, singleton, start } from "policy-singleton";
import { fileStore, postgresStore, redisStore, storeLeader } from "policy-singleton/election";
import { shutdownOnSignals } from "policy-singleton/node";

const say = (text) => console.log(`${process.env.REPLICA}: ${text}`);

async function storeAt(place) {
  if (/^postgres(ql)?:/.test(place)) return postgresStore({ connection: place });
  if (!/^rediss?:/.test(place)) return fileStore(place);
  const { Redis } = await import("ioredis");
  return redisStore(new Redis(place).on("error", (error) => say(error.message)));
}

singleton({
  name: "cron",
  creation: creation.eager,
  // A short term, for a quick show. The default of 10 s suits a real network.
  threading: storeLeader({ store: await storeAt(process.env.STORE), ttlMs: 2000 }),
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
