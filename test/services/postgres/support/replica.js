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

/** The Redis clients are those that the recipes install. */
const client = createRequire(join(root, "test/services/recipes/package.json"));
const ignore = () => {};

async function elect({ store, folder, connection, ttlMs }) {
  const { fileStore, postgresStore, redisStore, storeLeader } = load("policy-singleton/election");
  const { host, port, password } = connection ?? {};
  const stores = {
    file: () => fileStore(folder),
    postgres: () => postgresStore({ connection }),
    ioredis: () => redisStore(new (client("ioredis").Redis)(connection).on("error", ignore)),
    async "node-redis"() {
      const redis = client("@redis/client").createClient({ socket: { host, port }, password });
      return redisStore(await redis.on("error", ignore).connect());
    },
  };
  return storeLeader({ store: await stores[store](), ttlMs });
}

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
  threading: options.store ? await elect(options) : leader(options),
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
