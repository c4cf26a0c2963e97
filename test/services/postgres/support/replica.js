// One replica as a process. It tells its parent when it has an instance, by the system's own clock.
import { setTimeout as delay } from "node:timers/promises";
import { creation, observe, singleton, start } from "policy-singleton";
import { shutdownOnSignals } from "policy-singleton/node";
import { leader } from "policy-singleton/postgres";

const { name, options } = JSON.parse(process.argv[2]);
const tell = (type, detail) =>
  new Promise((sent) =>
    process.send({ type, detail, at: Number(process.hrtime.bigint()) / 1e6 }, sent),
  );

process.on("disconnect", () => process.exit(1));
// Only the election keeps this process running.
process.channel.unref();

singleton({
  name,
  creation: creation.eager,
  threading: leader(options),
  create: () => tell("created"),
  async dispose() {
    // Work to finish, so that a lock released too early would show.
    await delay(20);
    await tell("disposed");
  },
});
observe((event) => event.type === "failed" && tell("failed", event.error.code));
shutdownOnSignals();
await start();
await tell("started");
