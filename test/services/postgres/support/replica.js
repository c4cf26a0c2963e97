// One replica as a process. It tells its parent when it has an instance, by the system's own clock.
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";

const { root, name, options } = JSON.parse(process.argv[2]);
const load = createRequire(join(root, "package.json"));
const { creation, observe, singleton, start } = load("policy-singleton");
const { shutdownOnSignals } = load("policy-singleton/node");
// The first release has no leadership().
const { leader, leadership } = load("policy-singleton/postgres");

const tell = (type, detail) =>
  new Promise((sent) =>
    process.send({ type, detail, at: Number(process.hrtime.bigint()) / 1e6 }, sent),
  );

process.on("disconnect", () => process.exit(1));
process.on("message", () => tell("role", leadership(job).role));
// Only the election keeps this process running.
process.channel.unref();

const job = singleton({
  name,
  creation: creation.eager,
  threading: leader(options),
  create: () => tell("created", leadership?.(job).token.toString()),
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
