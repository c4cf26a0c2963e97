import { describe, expect, test } from "vitest";
import {
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  lifetime,
  singleton,
  threading,
} from "../../../src/index.js";
import { override, resetAll } from "../../../src/testing.js";
import { deferred, useBench } from "./support/bench.js";

const bench = useBench();

function withConfig() {
  const registry = createRegistry();
  const config = singleton({
    name: "config",
    registry,
    threading: threading.async,
    doubleCreate: doubleCreate.recreate,
    create: (_, version = 1) => version,
  });
  const seen = [];
  const create = async () => seen.push(await config.get());
  return { config, seen, options: { registry, create } };
}

describe("after start(), a leader stands again when its dependency", () => {
  test("is recreated, every time", async () => {
    const { config, seen, options } = withConfig();
    const a = await bench.leading("a", options);
    for (const version of [2, 3]) {
      await bench.settle(config.create(version));
      await bench.until(a.handle.peek);
    }
    expect(seen).toEqual([1, 2, 3]);
    expect(bench.openSessions()).toHaveLength(1);
    expect(a.errors).toEqual([]);
  });

  test("is recreated by an observer of its creation", async () => {
    const { config, seen, options } = withConfig();
    const stop = options.registry.observe((event) => {
      if (event.singleton !== bench.name) return;
      stop();
      config.create(2);
    });
    await bench.leading("a", options);
    expect(seen).toEqual([1, 2]);
  });

  test("is overridden, and restored", async () => {
    const { config, seen, options } = withConfig();
    const a = await bench.leading("a", options);
    const fake = await bench.settle(override(config, "fake"));
    await bench.until(a.handle.peek);
    await bench.settle(fake.restore());
    await bench.until(a.handle.peek);
    expect(seen).toEqual([1, "fake", 1]);
  });

  test("is destroyed, and reports its failures until that is back", async () => {
    const { config, seen, options } = withConfig();
    const a = await bench.leading("a", options);
    await bench.settle(config.destroy());
    await bench.until(() => a.codes().includes("NOT_CREATED"));
    await config.create(2);
    await bench.until(a.handle.peek);
    expect(seen).toEqual([1, 2]);
  });

  test("waits for a lease before it is recreated", async () => {
    const { config, seen, options } = withConfig();
    const a = await bench.leading("a", { ...options, dependsOn: [config] });
    const lease = await config.acquire();
    const recreated = config.create(2);
    await bench.until(() => a.times.disposed);
    lease.release();
    await bench.settle(recreated);
    await bench.until(a.handle.peek);
    expect(seen).toEqual([1, 2]);
  });
});

test("a standby stays in the election when a dependency is destroyed and created", async () => {
  const a = await bench.leading("a");
  const { config, seen, options } = withConfig();
  await config.get();
  const b = await bench.started("b", { ...options, dependsOn: [config] });
  await bench.settle(config.destroy());
  await config.create(2);
  await bench.settle(a.registry.shutdown());
  await bench.until(b.handle.peek);
  expect(seen).toEqual([2]);
});

test("a started leader stands again when the create of its own recreate fails", async () => {
  let calls = 0;
  const create = () => ++calls === 2 && Promise.reject(new Error("no mailer"));
  const a = await bench.leading("a", { doubleCreate: doubleCreate.recreate, create });
  await bench.rejection(a.handle.create());
  await bench.until(a.handle.peek);
  expect(calls).toBe(3);
});

test("a started leader stands again after it has gone idle", async () => {
  const a = await bench.leading("a", { lifetime: lifetime.refCounted() });
  await a.handle.with(() => {});
  await bench.passElection();
  expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
});

test("a lazy leader whose dependency is recreated waits for its next use", async () => {
  const { config, options } = withConfig();
  const a = bench.replica("a", { ...options, creation: creation.lazy });
  await bench.settle(a.handle.get());
  await bench.settle(config.create(2));
  await bench.passElection();
  expect(a.handle.state).toBe("virgin");
  expect(bench.openSessions()).toEqual([]);
});

test.each([
  ["shutdown()", ({ registry }) => registry.shutdown()],
  ["destroy()", ({ handle }) => handle.destroy()],
  ["resetAll()", ({ registry }) => resetAll(registry)],
])("%s during a dependency's recreate keeps even a phoenix out", async (_, end) => {
  const { config, options } = withConfig();
  const disposer = deferred();
  const a = await bench.leading("a", {
    ...options,
    deadReference: deadReference.phoenix,
    dispose: () => disposer.promise,
  });
  const ended = Promise.allSettled([config.create(2), end(a)]);
  disposer.resolve();
  await bench.settle(ended);
  await bench.passElection();
  expect(bench.log).toEqual(["a creates", "a disposed"]);
  expect(bench.openSessions()).toEqual([]);
});

test("an instance that was created only to be destroyed is the last", async () => {
  const a = await bench.leading("a", {
    deadReference: deadReference.phoenix,
    doubleDestroy: doubleDestroy.recreate,
  });
  await bench.settle(a.handle.destroy());
  await bench.settle(a.handle.destroy({ timeoutMs: Infinity }));
  await bench.passElection();
  expect(a.handle.state).toBe("destroyed");
  expect(bench.openSessions()).toEqual([]);
});
