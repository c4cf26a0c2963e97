// The limits and the options of a teardown.
import { describe, expect, it, vi } from "vitest";
import { category, creation, lifetime, shutdownSignal, singleton } from "../../src/index.js";
import { forgetAll, resetAll } from "../../src/testing.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, teardownFailures, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

const day = 24 * 3600 * 1000;

describe("teardownTimeoutMs", () => {
  it.each([
    ["shutdown()", (_, registry) => registry.shutdown({ timeoutMs: 100 })],
    ["destroy()", (db) => db.destroy({ timeoutMs: 100 })],
  ])("replaces the timeoutMs of %s for that singleton alone", async (_, end) => {
    const advance = fakeTime();
    const { define, registry, reported } = world();
    const db = define("db", { onDispose: forever });
    const patient = category({ teardownTimeoutMs: 30_000 });
    define("worker", { ...patient, onCreate: db.get, onDispose: forever }).get();
    const failures = teardownFailures(end(db, registry));
    await advance(29_999);
    expect(reported).toEqual([]);
    await advance(101);
    expect(await failures).toEqual(["TIMEOUT worker", "TIMEOUT db"]);
    expectError(reported[0], "TIMEOUT", "worker", "30000 ms", "raise teardownTimeoutMs");
  });

  it.each([
    [undefined, 300],
    [100, 100],
    [900, 300],
  ])("shortens slot.reset(%s), and never extends it", async (limit, ms) => {
    const advance = fakeTime();
    const { define, reported } = world();
    const wrap = vi.fn(() => ({}));
    const threading = { axis: "threading", waits: false, wrap };
    define("db", { threading, teardownTimeoutMs: 300, onDispose: forever }).get();
    wrap.mock.calls[0][0].reset(limit);
    await advance(ms);
    expectError(reported[0], "TIMEOUT", "db", `${ms} ms`);
  });

  it.each([-1, Number.NaN, "5", null])("refuses %s", (teardownTimeoutMs) => {
    const error = thrown(() => world().define("db", { teardownTimeoutMs }));
    expectError(error, "CONFIGURATION", "db", "teardownTimeoutMs");
    expect(thrown(() => category({ teardownTimeoutMs })).code).toBe("CONFIGURATION");
  });
});

describe("deadlineMs", () => {
  it("ends every wait, starts the other disposers in order, and reports each cut", async () => {
    const advance = fakeTime();
    const { define, defineAsync, registry, disposed, reported } = world();
    define("log").get();
    define("cache", { onDispose: forever }).get();
    define("db").acquire();
    define("worker", { teardownTimeoutMs: Infinity, onDispose: forever }).get();
    track(defineAsync("late", { lifetime: lifetime.longevity(1), onCreate: forever }).get());
    const failures = teardownFailures(registry.shutdown({ deadlineMs: 1000 }));
    await advance(999);
    expect(disposed()).toEqual(["worker"]);
    await advance(1);
    expect(disposed()).toEqual(["worker", "db", "cache", "log"]);
    expect(await failures).toEqual(
      ["worker", "db", "cache", "late"].map((name) => `TIMEOUT ${name}`),
    );
    expectError(reported[0], "TIMEOUT", "worker", "deadlineMs");
    expect(vi.getTimerCount()).toBe(0);
  });

  it("leaves no timer when shutdown ends in time", async () => {
    fakeTime();
    const { define, registry } = world();
    define("db", { onDispose: settle }).get();
    await registry.shutdown({ deadlineMs: 1000 });
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe("concurrent", () => {
  it("disposes together those of one longevity, and each dependency when its users have gone", async () => {
    const { define, registry, disposed } = world();
    const [drained, stopped] = [deferred(), deferred()];
    const [db, redis] = [define("db"), define("redis")];
    define("log", { lifetime: lifetime.longevity(1) }).get();
    define("server", { onCreate: db.get, onDispose: () => drained.promise }).get();
    define("worker", {
      onCreate: () => [db.get(), redis.get()],
      onDispose: () => stopped.promise,
    }).get();
    const ended = registry.shutdown({ concurrent: true });
    expect(disposed()).toEqual(["worker", "server"]);
    stopped.resolve();
    await settle();
    expect(disposed()).toEqual(["worker", "server", "redis"]);
    drained.resolve();
    await ended;
    expect(disposed().slice(3)).toEqual(["db", "log"]);
  });

  it("serves a draining server's first use of a singleton that it did not declare", async () => {
    const { define, defineGated, registry, disposed } = world();
    const [drained, stopped] = [deferred(), deferred()];
    const { handle: cache, gate } = defineGated("cache");
    define("server", { onDispose: () => drained.promise }).get();
    define("worker", { onDispose: () => stopped.promise }).get();
    const ended = registry.shutdown({ concurrent: true });
    const request = cache.get();
    stopped.resolve();
    await settle();
    gate.resolve();
    await settle();
    expect([(await request).name, cache.state]).toEqual(["cache", "active"]);
    drained.resolve();
    await ended;
    expect(disposed()).toEqual(["worker", "server", "cache"]);
  });

  it("gives each its own time limit", async () => {
    const advance = fakeTime();
    const { define, registry } = world();
    for (const name of "ab") define(name, { onDispose: forever }).get();
    const failures = teardownFailures(registry.shutdown({ concurrent: true, timeoutMs: 100 }));
    await advance(100);
    expect(await failures).toEqual(["TIMEOUT b", "TIMEOUT a"]);
  });
});

it.each([{ deadlineMs: -1 }, { deadlineMs: "1s" }, { concurrent: 2 }])(
  "shutdown(%o) is refused, with nothing changed",
  async (options) => {
    const { define, registry } = world();
    const db = define("db");
    db.get();
    const error = await rejection(registry.shutdown(options));
    expectError(error, "CONFIGURATION", "shutdown()", Object.keys(options)[0]);
    expect([db.state, shutdownSignal(registry).aborted]).toEqual(["active", false]);
  },
);

describe("shutdownSignal()", () => {
  it("aborts before the first disposer, for its own registry alone", async () => {
    const { define, registry, log } = world();
    const other = shutdownSignal(world().registry);
    define("db").get();
    shutdownSignal(registry).addEventListener("abort", () => log.push("aborted"));
    await registry.shutdown();
    expect([log, other.aborted]).toEqual([["+db", "aborted", "-db"], false]);
  });

  it("has aborted for a caller that comes late, until resetAll()", async () => {
    const { registry } = world();
    await registry.shutdown();
    const late = shutdownSignal(registry);
    await resetAll(registry);
    expect([late.aborted, shutdownSignal(registry).aborted]).toEqual([true, false]);
  });

  it("refuses what is no registry", () => {
    expectError(
      thrown(() => shutdownSignal({})),
      "CONFIGURATION",
      "shutdownSignal()",
      "createRegistry()",
    );
  });
});

describe('dispose: "name"', () => {
  it("calls that method of the instance with no argument, and awaits it", async () => {
    const closed = deferred();
    const pool = { end: vi.fn(() => closed.promise), [Symbol.dispose]: vi.fn() };
    const db = world().define("db", { create: () => pool, dispose: "end" });
    db.get();
    const destroyed = track(db.destroy());
    await settle();
    expect([pool.end.mock.calls, pool.end.mock.contexts, destroyed.status]).toEqual([
      [[]],
      [pool],
      "pending",
    ]);
    closed.resolve();
    await settle();
    expect([destroyed.status, pool[Symbol.dispose].mock.calls]).toEqual(["fulfilled", []]);
  });

  it("fails the creation if the instance lacks it, and closes that as well as it can", () => {
    const pool = { [Symbol.dispose]: vi.fn() };
    const db = world().define("db", { create: () => pool, dispose: "edn" });
    expectError(thrown(db.get), "CONFIGURATION", "db", '"edn"', "name of a method");
    expect([db.state, pool[Symbol.dispose].mock.calls.length]).toEqual(["virgin", 1]);
  });
});

it("an idle time of 40 days lasts 40 days", async () => {
  const advance = fakeTime();
  const db = world().define("db", { lifetime: lifetime.refCounted({ idleMs: 40 * day }) });
  db.with(() => {});
  await advance(40 * day - 1);
  expect(db.state).toBe("active");
  await advance(1);
  expect(db.state).toBe("virgin");
});

it("forgetAll() disposes, and leaves start() only the definitions that follow", async () => {
  const { define, registry, log } = world();
  const old = define("old", { creation: creation.eager });
  await registry.start();
  await forgetAll(registry);
  old.get();
  await old.destroy();
  define("new", { creation: creation.eager });
  await registry.start();
  expect(log).toEqual(["+old", "-old", "+old", "-old", "+new"]);
  expect(registry.inspect().singletons.map(({ name }) => name)).toEqual(["new"]);
});

it("a promise with no tag, as on Hermes, is refused under threading.single", () => {
  const promise = Object.defineProperty(Promise.resolve({}), Symbol.toStringTag, {
    value: undefined,
  });
  const db = singleton({ name: "db", registry: world().registry, create: () => promise });
  expectError(thrown(db.get), "CONFIGURATION", "db", "threading.async");
});
