// Repeats a workload, and prints by how many bytes the heap grew after the first tenth.
//   node --expose-gc growth.mjs <workload> <variant> <count>
import { setImmediate } from "node:timers/promises";
import { createRegistry, doubleCreate, keyed, lifetime, scope, singleton } from "policy-singleton";
import { variants } from "./variants.js";

const [workload, variant, count] = process.argv.slice(2);

let created = 0;
let disposed = 0;

const define = (options) =>
  singleton({
    ...variants[variant],
    create: () => ({ id: ++created }),
    dispose: () => disposed++,
    ...options,
  });

/** One round for a realm-wide family: `use` gets the handle of a new key. */
function newKeys(options, use) {
  const family = keyed({
    ...variants[variant],
    name: "family",
    scope: scope.global,
    create: () => ({ id: ++created }),
    dispose: () => disposed++,
    ...options,
  });
  singleton({ dependsOn: [family], create: () => ({}) }).get();
  let keys = 0;
  return () => use(family(`key ${keys++}`));
}

/** Each sets the scene and returns one round. */
const workloads = {
  cycles() {
    const { create, destroy } = define({ dependsOn: [define()] });
    return async () => {
      await create();
      await destroy();
    };
  },

  recreations() {
    return define({ doubleCreate: doubleCreate.recreate }).create;
  },

  idleCycles() {
    const handle = define({ lifetime: lifetime.refCounted() });
    return () => handle.with(() => {});
  },

  leases() {
    const { acquire } = define();
    return async () => (await acquire()).release();
  },

  /** The signal outlives them all, so it must not collect a listener from each. */
  limitedLeases() {
    const { acquire } = define();
    const options = { signal: new AbortController().signal, timeoutMs: 60_000 };
    return async () => (await acquire(options)).release();
  },

  unusedDefinitions() {
    const dependsOn = [define()];
    return () => define({ dependsOn });
  },

  /** Their dependency stays alive, so it must not remember them. */
  destroyedDefinitions() {
    const config = singleton({ create: () => ({}) });
    return async () => {
      const handle = define({ create: () => ({ id: ++created, config: config.get() }) });
      await handle.create();
      await handle.destroy();
    };
  },

  shutDownRegistries() {
    const dependsOn = [define()];
    return async () => {
      const registry = createRegistry();
      registry.observe(() => {});
      await define({ registry, dependsOn }).create();
      await registry.shutdown();
    };
  },

  liveRegistries() {
    return () => define({ registry: createRegistry() }).create();
  },

  evictedKeys: () => newKeys({ max: 10 }, (handle) => handle.get()),
  idleKeys: () => newKeys({ lifetime: lifetime.refCounted() }, (handle) => handle.with(() => {})),
  unusedKeys: () => newKeys({}, (handle) => handle.peek()),
  destroyedKeys: () =>
    newKeys({}, async (handle) => {
      await handle.get();
      await handle.destroy();
    }),

  /** The control: it keeps no more than an empty object from each round. */
  leakingCycles() {
    const kept = [];
    const round = workloads.cycles();
    return () => round(kept.push({}));
  },
};

async function heapAfter(rounds) {
  for (let index = 0; index < rounds; index++) await round();
  await setImmediate();
  gc();
  gc();
  return process.memoryUsage().heapUsed;
}

const round = workloads[workload]();
const before = await heapAfter(count / 10);
const after = await heapAfter(count - count / 10);
console.log(JSON.stringify({ growth: after - before, created, disposed }));
