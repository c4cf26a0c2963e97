// Times an await that has nothing to do with any singleton.
import { AsyncLocalStorage } from "node:async_hooks";
import { serveTimings } from "./timing.mjs";

const turn = () => new Promise(setImmediate);

async function startUp(create) {
  const { singleton, threading } = await import("policy-singleton");
  const config = singleton({ create: () => ({}) });
  const db = singleton({
    threading: threading.async,
    create: () => create().then(config.get),
    dispose() {},
  });
  return db.get();
}

const situations = {
  "without the library": turn,
  "without it, after any use of AsyncLocalStorage"() {
    const storage = new AsyncLocalStorage();
    return storage.run(1, turn).then(() => storage.disable());
  },
  "after a synchronous start-up": async () => {
    const { singleton } = await import("policy-singleton");
    singleton({ create: () => ({}), dispose() {} }).get();
  },
  "after an async start-up": () => startUp(turn),
  "during an async creation": () => {
    startUp(() => new Promise(() => {}));
    return import("policy-singleton").then(turn);
  },
};
await situations[process.argv[2]]();

const one = async () => 1;
await serveTimings(async (count) => {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += await one();
  return sum;
});
