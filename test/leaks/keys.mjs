// Gives a key with no instance each reason to be remembered, and collects garbage. Prints whether the
// reason still holds, and whether the key can be collected once it has ended.
//   node --expose-gc keys.mjs
import { mock } from "node:test";
import { setImmediate } from "node:timers/promises";
import { access, attempt, keyed, singleton, threading } from "policy-singleton";
import { override } from "policy-singleton/testing";

mock.timers.enable({ apis: ["setTimeout"] });

async function collect() {
  // The first turn ends what a weak reference holds, and the next runs the finalizers.
  for (let turn = 0; turn < 3; turn++) {
    await setImmediate();
    gc();
  }
}

async function follows(handle) {
  const view = await handle().get();
  await view.self();
  await handle().destroy();
  return {
    holds: async () => (await view.self()) === (await handle().with(({ self }) => self())),
    end: () => handle().destroy(),
  };
}

/** Each has the family's options, and what starts the need. `handle()` looks the key up afresh. */
const needs = {
  view: [{ threading: threading.exclusive }, follows],
  proxy: [{ access: access.forwarding }, follows],
  override: [
    {},
    async (handle) => {
      const { restore } = await override(handle(), "fake");
      return { holds: () => handle().get() === "fake", end: restore };
    },
  ],
  hold: [
    {},
    (handle) => {
      const { release } = handle().keepAlive();
      const holds = () => {
        handle().get();
        handle().destroy();
        return handle().state === "destroying";
      };
      return { holds, end: release };
    },
  ],
  dependent: [
    {},
    (handle) => {
      const user = singleton({ dependsOn: () => [handle()], create: () => ({}) });
      user.get();
      const holds = async () => {
        handle().get();
        await handle().destroy();
        return user.state === "virgin";
      };
      return { holds, end() {} };
    },
  ],
  cooldown: [
    {
      threading: threading.async,
      attempt: attempt.cooldown({ delayMs: 1e7 }),
      create: () => Promise.reject(Math.random()),
    },
    async (handle) => {
      const fail = () => handle().get().catch(String);
      const first = await fail();
      return { holds: async () => (await fail()) === first, end: () => mock.timers.tick(2e7) };
    },
  ],
};

/** The families stay, so only they can be letting the keys go. */
const families = [];

function create() {
  const token = {};
  return { self: () => token };
}

async function use(options, start) {
  const family = keyed({ create, ...options });
  families.push(family);
  // A symbol is a primitive key that can be collected.
  const key = Symbol();
  const { holds, end } = await start(() => family(key));
  await collect();
  const result = { holds: await holds(), key: new WeakRef(key) };
  await end();
  return result;
}

const results = {};
for (const [name, [options, start]] of Object.entries(needs)) {
  const { holds, key } = await use(options, start);
  await collect();
  results[name] = { holds, thenCollected: !key.deref() };
}
console.log(JSON.stringify(results));
