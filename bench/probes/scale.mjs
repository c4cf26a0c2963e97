// Prints the milliseconds and the bytes that it takes to define, create and shut down singletons.
import { createRegistry, lifetime, singleton } from "policy-singleton";

const shapes = {
  chain: (handles, i) => ({ dependsOn: i ? [handles[i - 1]] : [] }),
  star: (handles, i) => ({ dependsOn: i ? [handles[0]] : [] }),
  flat: () => ({}),
  longevities: (_, i) => ({ lifetime: lifetime.longevity((i * 7919) % 1000) }),
};

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function live(shape, count) {
  const before = heapUsed();
  let startedAt = performance.now();
  const registry = createRegistry();
  const handles = [];
  let disposed = 0;
  const create = () => ({});
  const dispose = () => disposed++;
  for (let i = 0; i < count; i++) {
    handles.push(singleton({ name: `s${i}`, registry, create, dispose, ...shape(handles, i) }));
  }
  // From the far end, so that the first call walks the whole chain.
  for (let i = count - 1; i >= 0; i--) handles[i].get();
  let ms = performance.now() - startedAt;
  const bytes = heapUsed() - before;
  startedAt = performance.now();
  await registry.shutdown();
  ms += performance.now() - startedAt;
  if (disposed !== handles.length) throw new Error(`Disposed ${disposed} of ${count}.`);
  return { ms, bytes };
}

const [shape, count] = process.argv.slice(2);
console.log(JSON.stringify(await live(shapes[shape], Number(count))));
