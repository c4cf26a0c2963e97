// Ends an instance in each way, keeps all else, and prints which instances could be collected.
//   node --expose-gc collection.mjs <variant>
import { setImmediate } from "node:timers/promises";
import { createRegistry, doubleCreate, lifetime, scope, singleton } from "policy-singleton";
import { override, resetAll } from "policy-singleton/testing";
import { variants } from "./variants.js";

/** What a program would go on holding: handles, registries, and the views that outlive instances. */
const kept = [];

/** Defines a singleton, uses it in every way, and returns a weak reference to its first instance. */
async function usedSingleton(options) {
  let first;
  const registry = createRegistry();
  const definition = {
    ...variants[process.argv[2]],
    registry,
    create() {
      const instance = { work() {} };
      first ??= new WeakRef(instance);
      return instance;
    },
    dispose() {},
    ...options,
  };
  const handle = singleton(definition);
  kept.push(handle, registry);
  const lease = await handle.acquire();
  if (!options?.lifetime) {
    // Twice, since the second get() is the one that is cached.
    await handle.get();
    const view = await handle.get();
    const { work } = view;
    const waiting = view.work();
    if (view !== first.deref()) kept.push(view, work);
    lease.release();
    await waiting;
  }
  lease.release();
  return { first, handle, registry, definition };
}

const endings = {
  destroy: [({ handle }) => handle.destroy()],
  shutdown: [({ registry }) => registry.shutdown()],
  resetAll: [({ registry }) => resetAll(registry)],
  recreate: [({ handle }) => handle.create(), { doubleCreate: doubleCreate.recreate }],
  idle: [() => {}, { lifetime: lifetime.refCounted() }],
  newVersion: [
    ({ definition }) => singleton({ ...definition, scope: scope.versioned(2) }).create(),
    { name: "versioned", scope: scope.versioned(1) },
  ],
  overriddenDependency: [
    async ({ definition }) => kept.push(await override(definition.dependsOn[0], {})),
    { dependsOn: [singleton({ create: () => ({}) })] },
  ],
  // The control: this instance is still alive.
  none: [() => {}],
};

const references = {};
for (const [name, [end, options]] of Object.entries(endings)) {
  const used = await usedSingleton(options);
  await end(used);
  references[name] = used.first;
}

// A weak reference holds its target until the current job has ended.
await setImmediate();
gc();
const collected = Object.entries(references).map(([name, first]) => [name, !first.deref()]);
console.log(JSON.stringify(Object.fromEntries(collected)));
