import { describe, expect, it, test, vi } from "vitest";
import { deadReference } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  it("has done its work on return when nothing had to be awaited", async () => {
    const { define, log } = world();
    const db = define("db", { threading: policy });
    await db.get();
    const result = db.destroy();
    expect([db.state, db.peek(), log]).toEqual(["destroyed", undefined, ["+db", "-db"]]);
    await expect(result).resolves.toBeUndefined();
  });

  it("is destroying, and out of reach, until an async disposer has finished", async () => {
    const gate = deferred();
    const db = world().define("db", { threading: policy, onDispose: () => gate.promise });
    await db.get();
    const destroyed = track(db.destroy());
    await settle();
    expect([db.state, db.peek(), destroyed.status]).toEqual(["destroying", undefined, "pending"]);
    const late = failure(db.get);
    gate.resolve();
    expectError(await late, "DEAD_REFERENCE", "db");
    await settle();
    expect([db.state, destroyed.status]).toEqual(["destroyed", "fulfilled"]);
  });

  it("disposes live dependents first and leaves them virgin", async () => {
    const { define, disposed } = world();
    const config = define("config", { threading: policy });
    const db = define("db", { threading: policy, onCreate: config.get });
    const app = define("app", { threading: policy, onCreate: db.get });
    await app.get();
    await config.destroy();
    expect(disposed()).toEqual(["app", "db", "config"]);
    expect([app.state, db.state, config.state]).toEqual(["virgin", "virgin", "destroyed"]);
    expectError(await failure(app.get), "DEAD_REFERENCE", "config");
    await config.create();
    expect((await app.get()).serial).toBe(2);
  });

  it("lets a dependent's disposer use the singleton that is being destroyed", async () => {
    const { define } = world();
    const logger = define("logger", { threading: policy });
    let seen;
    const db = define("db", {
      dependsOn: [logger],
      async onDispose() {
        await settle();
        seen = await logger.get();
      },
    });
    const instance = await logger.get();
    db.get();
    await logger.destroy();
    expect(seen).toBe(instance);
  });

  it("lets a dependent's disposer take a lease on the singleton at shutdown", async () => {
    const { define, registry } = world();
    const db = define("db", { threading: policy });
    const flush = vi.fn();
    define("cache", { dependsOn: [db], onDispose: () => db.with(flush) }).get();
    await db.get();
    await registry.shutdown();
    expect(flush).toHaveBeenCalledTimes(1);
  });

  it("lets a dependent's disposer take a lease on the singleton at destroy()", async () => {
    const { define } = world();
    const db = define("db", { threading: policy });
    const flush = vi.fn();
    define("cache", { dependsOn: [db], onDispose: () => db.with(flush) }).get();
    await db.get();
    await db.destroy();
    expect(flush).toHaveBeenCalledTimes(1);
  });
});

it("leaves dependencies and strangers alone", async () => {
  const { define, disposed } = world();
  const config = define("config");
  const db = define("db", { onCreate: config.get });
  define("other").get();
  db.get();
  await db.destroy();
  expect(disposed()).toEqual(["db"]);
});

it("leaves a virgin singleton usable", async () => {
  const db = world().define("db");
  await db.destroy();
  expect([db.state, db.get().serial]).toEqual(["virgin", 1]);
});

it("reaches dependents through a singleton that was never created", async () => {
  const { define, disposed } = world();
  const config = define("config");
  const app = define("app", { dependsOn: [define("db", { dependsOn: [config] })] });
  app.get();
  config.get();
  await config.destroy();
  expect(disposed()).toEqual(["app", "config"]);
});

it("goes on after a failure, and rejects with every cause", async () => {
  const { define } = world();
  const causes = [new Error("async"), new Error("sync")];
  const config = define("config", {
    onDispose() {
      throw causes[1];
    },
  });
  const db = define("db", { onCreate: config.get, onDispose: () => Promise.reject(causes[0]) });
  db.get();
  const { errors } = await rejection(config.destroy());
  expect(errors.map((error) => error.cause)).toEqual(causes);
  expectError(errors[0], "DISPOSE_FAILED", "db");
  expectError(errors[1], "DISPOSE_FAILED", "config");
  expect([db.state, config.state]).toEqual(["virgin", "destroyed"]);
});

it("disposes a dependent once when two of its dependencies are destroyed together", async () => {
  const { define, disposed } = world();
  const gate = deferred();
  const [a, b] = [define("a"), define("b")];
  define("app", { onCreate: () => [a.get(), b.get()], onDispose: () => gate.promise }).get();
  const both = Promise.all([a.destroy(), b.destroy()]);
  await settle();
  expect(disposed()).toEqual(["app"]);
  gate.resolve();
  await both;
  expect(disposed().sort()).toEqual(["a", "app", "b"]);
});

it("disposes first a dependent that was created while it waited for a lease", async () => {
  const { define, disposed } = world();
  const config = define("config");
  const lease = config.acquire();
  const destroyed = config.destroy();
  define("db", { onCreate: config.get }).get();
  lease.release();
  await destroyed;
  expect(disposed()).toEqual(["db", "config"]);
});

it("leaves a dependent destroyed if it was also destroyed by name", async () => {
  const { define } = world();
  const config = define("config");
  const db = define("db", { onCreate: config.get, onDispose: settle });
  db.get();
  await Promise.all([config.destroy(), db.destroy()]);
  expect(db.state).toBe("destroyed");
});

it("lets a disposer destroy its own dependency without awaiting it", async () => {
  const { define, disposed } = world();
  const config = define("config");
  let inner;
  const db = define("db", {
    onCreate: config.get,
    onDispose() {
      inner = config.destroy();
      expect(config.peek()).toBeDefined();
    },
  });
  db.get();
  await db.destroy();
  await inner;
  expect(disposed()).toEqual(["db", "config"]);
});

it("abandons the creation of a dependent, which is left virgin", async () => {
  const { define, defineGated, log } = world();
  const config = define("config");
  const { handle: db, gate } = defineGated("db", { dependsOn: [config] });
  config.get();
  const caller = rejection(db.get());
  const destroyed = config.destroy();
  expectError(await caller, "DEAD_REFERENCE", "db", "or a dependency was destroyed");
  gate.resolve();
  await destroyed;
  expect([db.state, log]).toEqual(["virgin", ["+config", "+db", "-db", "-config"]]);
});

it("goes on when a dependent's failed creation takes its claim away", async () => {
  const { define, defineAsync, disposed } = world();
  const gate = deferred();
  const config = define("config");
  const db = defineAsync("db", {
    async onCreate({ signal }) {
      config.get();
      await gate.promise;
      signal.throwIfAborted();
    },
  });
  track(db.get());
  const destroyed = config.destroy();
  gate.resolve();
  await destroyed;
  expect(disposed()).toEqual(["config"]);
});

it.each([
  ["got", (config) => ({ onCreate: config.get })],
  ["declared", (config, define) => ({ dependsOn: [define("unused", { dependsOn: [config] })] })],
])("cuts off dependents that rebuild each other on the instance they %s", async (_, link) => {
  const { define, log } = world();
  const config = define("config");
  const a = define("a", { ...link(config, define), onDispose: () => b.get() });
  const b = define("b", { ...link(config, define), onDispose: a.get });
  config.get();
  a.get();
  const { errors } = await rejection(config.destroy());
  expect(errors).toHaveLength(1);
  expectError(errors[0].cause, "DEAD_REFERENCE", errors[0].cause.singleton, "endlessly", "peek()");
  expect([a.state, b.state, log.at(-1)]).toEqual(["virgin", "virgin", "-config"]);
  config.create();
  a.get();
  expect(a.state).toBe("active");
});

it("does not keep a dependent's callers waiting once it has ended", async () => {
  const { defineAsync } = world();
  const config = defineAsync("config", { onDispose: settle, deadReference: deadReference.phoenix });
  const db = defineAsync("db", { create: config.get });
  await db.get();
  config.destroy();
  expect((await db.get()).serial).toBe(2);
});

it("does not make a destroy() of a dependent wait for the teardown that holds its callers", async () => {
  const { defineAsync } = world();
  const config = defineAsync("config", { onDispose: forever });
  const db = defineAsync("db", { onCreate: config.get });
  await db.get();
  config.destroy({ timeoutMs: Infinity });
  const calls = [db.get(), db.destroy()].map(track);
  await settle();
  expect(calls.map(({ status }) => status)).toEqual(["rejected", "fulfilled"]);
});

test("a destroy() that joins another does not cut it short with its own timeout", async () => {
  const advance = fakeTime();
  const closing = deferred();
  const db = world().define("db", { onDispose: () => closing.promise });
  db.get();
  const calls = [db.destroy({ timeoutMs: 1000 }), db.destroy({ timeoutMs: 10 })].map(track);
  await advance(500);
  closing.resolve();
  await settle();
  expect(calls.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
});

test("a disposer that fails after its timeout does not fail the next instance's destroy()", async () => {
  const { define, reported } = world();
  const closings = [deferred(), deferred()];
  const db = define("db", { onDispose: ({ serial }) => closings[serial - 1].promise });
  db.get();
  expect(await teardownFailures(db.destroy({ timeoutMs: 0 }))).toEqual(["TIMEOUT db"]);
  db.create();
  const second = track(db.destroy());
  closings[0].reject(new Error("late"));
  await settle();
  closings[1].resolve();
  await settle();
  expect(second.status).toBe("fulfilled");
  expect(reported.map(({ code }) => code)).toEqual(["TIMEOUT", "DISPOSE_FAILED"]);
});
