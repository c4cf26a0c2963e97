// Prints the megabytes that a family keeps after 50,000 keys were used and evicted: at once, and when
// the event loop has turned and finalizers have run.
import { setImmediate } from "node:timers/promises";
import { access, keyed, lifetime, scope, threading } from "policy-singleton";

const count = 50_000;
const max = 100;
const cases = {
  max: { max },
  "max, async": { max, threading: threading.async },
  idle: { lifetime: lifetime.refCounted() },
  "destroy()": {},
  "max, forwarding": { max, access: access.forwarding },
  "max, exclusive": { max, threading: threading.exclusive },
  "max, failing": { max },
};

function megabytes() {
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1e6;
}

const [name, scopeName] = process.argv.slice(2);
const fails = name === "max, failing";
let disposed = 0;
let failed = 0;
const before = megabytes();
const family = keyed({
  ...cases[name],
  name: "tenant",
  scope: scope[scopeName],
  create(_, key) {
    if (fails) throw new Error(`There is no ${key}.`);
    return { key };
  },
  dispose: () => disposed++,
});
for (let i = 0; i < count; i++) {
  const handle = family(`tenant ${i}`);
  try {
    await handle.with(() => {});
  } catch {
    failed++;
  }
  if (name === "destroy()") await handle.destroy();
}
const atOnce = megabytes() - before;
for (let turn = 0; turn < 3; turn++) {
  await setImmediate();
  megabytes();
}
const settled = megabytes() - before;
const left = family.keys().length;
if (left > max || (fails ? failed : disposed + left) !== count) {
  throw new Error(`Of ${count} keys, ${disposed} were disposed and ${failed} failed.`);
}
console.log(JSON.stringify({ atOnce, settled }));
