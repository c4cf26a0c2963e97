import { describe, expect, it, test } from "vitest";
import { deadReference, lifetime } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures } from "../support/errors.js";
import { plainThreadings, threadings, world } from "../support/world.js";

it("disposes every instance once, and leaves each destroyed", async () => {
  const { define, registry, log } = world();
  const [a, b, unused] = [define("a"), define("b"), define("unused")];
  a.get();
  b.get();
  await registry.shutdown();
  await registry.shutdown();
  expect(log).toEqual(["+a", "+b", "-b", "-a"]);
  expect([a.state, b.state, unused.state]).toEqual(["destroyed", "destroyed", "virgin"]);
});

it("disposes one at a time", async () => {
  const { define, registry, disposed } = world();
  const gate = deferred();
  define("a").get();
  define("b", { onDispose: () => gate.promise }).get();
  const ended = registry.shutdown();
  await settle();
  expect(disposed()).toEqual(["b"]);
  gate.resolve();
  await ended;
  expect(disposed()).toEqual(["b", "a"]);
});

it("shares one run, and its failure, among overlapping calls", async () => {
  const { define, registry, disposed } = world();
  define("a", { onDispose: () => Promise.reject(new Error("stuck")) }).get();
  const [first, second] = await Promise.all(
    [registry.shutdown(), registry.shutdown()].map(rejection),
  );
  expect(second).toBe(first);
  expect(disposed()).toEqual(["a"]);
  await expect(registry.shutdown()).resolves.toBeUndefined();
});

it("shares its run with a call that a disposer makes", async () => {
  const { define, registry, disposed } = world();
  let inner;
  define("a").get();
  define("b", {
    onDispose() {
      inner = registry.shutdown();
      expect(disposed()).toEqual(["b"]);
    },
  }).get();
  await registry.shutdown();
  await inner;
  expect(disposed()).toEqual(["b", "a"]);
});

it("waits for a destroy() in progress", async () => {
  const { define, registry, disposed } = world();
  const gate = deferred();
  const config = define("config");
  const db = define("db", { onCreate: config.get, onDispose: () => gate.promise });
  db.get();
  db.destroy();
  const ended = track(registry.shutdown());
  await settle();
  expect([ended.status, disposed()]).toEqual(["pending", ["db"]]);
  gate.resolve();
  await settle();
  expect([ended.status, disposed()]).toEqual(["fulfilled", ["db", "config"]]);
});

it("goes on after failures, and rejects with one error for each", async () => {
  const advance = fakeTime();
  const { define, registry, disposed } = world();
  define("fine").get();
  define("hangs", { onDispose: forever }).get();
  define("rejects", { onDispose: () => Promise.reject(new Error("stuck")) }).get();
  define("leased").acquire();
  const failures = teardownFailures(registry.shutdown());
  await advance(10_000);
  expect(await failures).toEqual(["TIMEOUT leased", "DISPOSE_FAILED rejects", "TIMEOUT hangs"]);
  expect(disposed()).toEqual(["leased", "rejects", "hangs", "fine"]);
});

describe.each(threadings)("afterwards, under threading.%s", (_, policy) => {
  it.each(["get", "create", "acquire"])(
    "%s() of a virgin singleton is SHUT_DOWN",
    async (method) => {
      const { define, registry, log } = world();
      const db = define("db", { threading: policy });
      await registry.shutdown();
      expectError(await failure(db[method]), "SHUT_DOWN", "db");
      expect(log).toEqual([]);
    },
  );

  it("get() of a disposed singleton is DEAD_REFERENCE, and create() is SHUT_DOWN", async () => {
    const { define, registry } = world();
    const db = define("db", { threading: policy });
    await db.get();
    await registry.shutdown();
    expectError(await failure(db.get), "DEAD_REFERENCE", "db");
    expectError(await failure(db.create), "SHUT_DOWN", "db");
  });
});

describe.each(plainThreadings)("a disposer, under threading.%s,", (_, policy) => {
  it("may be the first to use a logger, which is then disposed", async () => {
    const { define, registry, log } = world();
    const logger = define("logger", { threading: policy });
    define("db", { onDispose: () => settle().then(logger.get) }).get();
    await registry.shutdown();
    expect(log).toEqual(["+db", "-db", "+logger", "-logger"]);
  });

  it("that uses a destroyed singleton is told to add it to dependsOn", async () => {
    const { define, registry } = world();
    const logger = define("logger", { threading: policy });
    define("db", { onDispose: logger.get }).get();
    await logger.get();
    const { errors } = await rejection(registry.shutdown());
    expectError(errors[0].cause, "DEAD_REFERENCE", "logger", '"db"', "dependsOn");
  });

  it("may revive a phoenix, which is disposed again", async () => {
    const { define, registry, log } = world();
    const logger = define("logger", { threading: policy, deadReference: deadReference.phoenix });
    define("db", { onDispose: logger.get }).get();
    await logger.get();
    await registry.shutdown();
    expect(log).toEqual(["+db", "+logger", "-logger", "-db", "+logger", "-logger"]);
  });

  it("cannot revive without end, even if it hides the refusal", async () => {
    const { define, registry, log, disposed } = world();
    const refusals = [];
    const options = { threading: policy, deadReference: deadReference.phoenix };
    const revive = async (other) => {
      try {
        await other.get();
      } catch (error) {
        refusals.push(error);
      }
    };
    const a = define("a", { ...options, onDispose: () => revive(b) });
    const b = define("b", { ...options, onDispose: () => revive(a) });
    await a.get();
    const { errors } = await rejection(registry.shutdown());
    expect(refusals).toHaveLength(1);
    expectError(refusals[0], "SHUT_DOWN", "b");
    expect(errors).toHaveLength(1);
    expect([log.length, disposed().length]).toEqual([202, 101]);
  });
});

it("lets any number of disposers revive one phoenix", async () => {
  const { define, registry, disposed } = world();
  const logger = define("logger", { deadReference: deadReference.phoenix });
  for (let index = 0; index < 300; index++) define("user", { onDispose: logger.get }).get();
  await registry.shutdown();
  expect(disposed().filter((name) => name === "user")).toHaveLength(300);
  expect(logger.state).toBe("destroyed");
});

it("ends when disposers keep defining new singletons", async () => {
  const { define, registry, log, disposed } = world();
  const spawn = () => define("spawn", { onDispose: spawn }).get();
  spawn();
  await rejection(registry.shutdown());
  expect([log.length, disposed().length]).toEqual([202, 101]);
});

it("lets a disposer await an async singleton that it is the first to use", async () => {
  const { define, defineAsync, registry, log } = world();
  const logger = defineAsync("logger", { onCreate: settle });
  define("db", { onDispose: logger.get }).get();
  await registry.shutdown();
  expect(log).toEqual(["+db", "-db", "+logger", "-logger"]);
});

it("names the running disposer when a use after an await finds a singleton destroyed", async () => {
  const { define, registry } = world();
  const logger = define("logger");
  define("db", { onDispose: () => settle().then(logger.get) }).get();
  logger.get();
  const { errors } = await rejection(registry.shutdown());
  expectError(errors[0].cause, "DEAD_REFERENCE", "logger", "If that uses it, add it to db's");
});

it("waits for a lease that a disposer takes on a singleton that it creates", async () => {
  const { define, registry, log } = world();
  const logger = define("logger");
  const gate = deferred();
  define("db", { onDispose: () => void logger.with(() => gate.promise) }).get();
  const ended = registry.shutdown();
  await settle();
  expect(log).toEqual(["+db", "-db", "+logger"]);
  gate.resolve();
  await ended;
  expect(log.at(-1)).toBe("-logger");
});

it("does not wait for a hold that was released before its turn", async () => {
  const { define, registry, disposed } = world();
  const { release } = define("logger", { lifetime: lifetime.longevity(1) }).keepAlive();
  define("db", { onDispose: release }).get();
  await registry.shutdown({ timeoutMs: Infinity });
  expect(disposed()).toEqual(["db"]);
});

it("waits for a hold that a disposer takes on a singleton yet to be created", async () => {
  const { define, registry, log } = world();
  const logger = define("logger");
  const holds = [];
  define("db", { onDispose: () => holds.push(logger.keepAlive()) }).get();
  const ended = registry.shutdown();
  await settle();
  logger.get();
  holds[0].release();
  await ended;
  expect(log).toEqual(["+db", "-db", "+logger", "-logger"]);
});

test("shutdown leaves alone another registry's dependent of a leaky singleton", async () => {
  const [here, there] = [world(), world()];
  const log = here.define("log", { lifetime: lifetime.leaky });
  const app = there.define("app", { onCreate: log.get });
  app.get();
  await here.registry.shutdown();
  expect([log.state, app.state]).toEqual(["active", "active"]);
});

test("get() is a dead reference while shutdown runs that singleton's own disposer", async () => {
  const { registry, defineAsync } = world();
  const closing = deferred();
  const db = defineAsync("db", { onDispose: () => closing.promise });
  await db.get();
  const done = registry.shutdown();
  expectError(await rejection(db.get()), "DEAD_REFERENCE", "db", "dependsOn");
  closing.resolve();
  await done;
});
