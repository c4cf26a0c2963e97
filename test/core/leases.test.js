import { getEventListeners } from "node:events";
import { describe, expect, it, vi } from "vitest";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures, thrown } from "../support/errors.js";
import { plainThreadings, threadings, world } from "../support/world.js";

describe.each(threadings)("under threading.%s", (_, policy) => {
  const setUp = () => {
    const all = world();
    return { ...all, db: all.define("db", { threading: policy }) };
  };

  it.each(["acquire", "keepAlive"])("teardown waits for %s()", async (method) => {
    const { db, log } = setUp();
    await db.get();
    const { release } = await db[method]();
    const destroyed = track(db.destroy());
    await settle();
    expect([db.state, destroyed.status, log]).toEqual(["destroying", "pending", ["+db"]]);
    release();
    await settle();
    expect([destroyed.status, log]).toEqual(["fulfilled", ["+db", "-db"]]);
  });

  it("a lease gives the instance, and is released by `using`", async () => {
    const { db, registry } = setUp();
    const lease = await db.acquire();
    expect(lease.value).toEqual({ name: "db", serial: 1, args: [] });
    expect(registry.inspect().singletons[0].leases).toBe(1);
    lease[Symbol.dispose]();
    expect(registry.inspect().singletons[0].leases).toBe(0);
  });

  it("a second release() does not give back another's hold", async () => {
    const { db, registry } = setUp();
    const lease = await db.acquire();
    db.keepAlive();
    lease.release();
    lease.release();
    expect(registry.inspect().singletons[0].leases).toBe(1);
  });

  it("an instance whose leases timed out is disposed, and a late release() does nothing", async () => {
    const advance = fakeTime();
    const { db, log, registry } = setUp();
    const late = await db.acquire();
    const failures = teardownFailures(db.destroy({ timeoutMs: 10 }));
    await advance(10);
    expect([await failures, log]).toEqual([["TIMEOUT db"], ["+db", "-db"]]);
    await db.create();
    await db.acquire();
    late.release();
    expect(registry.inspect().singletons[0].leases).toBe(1);
  });

  it("with() holds the lease until the result settles", async () => {
    const { db, log } = setUp();
    const gate = deferred();
    const result = db.with(({ name }) => gate.promise.then(() => name));
    await settle();
    const destroyed = db.destroy();
    await settle();
    expect(log).toEqual(["+db"]);
    gate.resolve();
    expect(await result).toBe("db");
    await destroyed;
  });

  it("with() releases when the function throws or rejects", async () => {
    const { db, registry } = setUp();
    const reason = new Error("refused");
    const throwing = () => {
      throw reason;
    };
    expect(await failure(() => db.with(throwing))).toBe(reason);
    expect(await rejection(db.with(() => Promise.reject(reason)))).toBe(reason);
    expect(registry.inspect().singletons[0].leases).toBe(0);
  });

  it("with() refuses what is no function, and creates nothing", async () => {
    const { db, log } = setUp();
    expectError(await failure(() => db.with("query")), "CONFIGURATION", "db", "function");
    expect(log).toEqual([]);
  });

  it("a signal that has aborted refuses the lease, and creates nothing", async () => {
    const { db, log } = setUp();
    const signal = AbortSignal.abort("too late");
    expect(await failure(() => db.acquire({ signal }))).toBe("too late");
    expect(await failure(() => db.with(() => 1, { signal }))).toBe("too late");
    expect(log).toEqual([]);
  });

  it("a signal has no effect on a lease already given", async () => {
    const { db, registry } = setUp();
    const controller = new AbortController();
    await db.acquire({ signal: controller.signal });
    controller.abort();
    await settle();
    expect(registry.inspect().singletons[0].leases).toBe(1);
  });

  it("new leases stop when teardown begins", async () => {
    const { db } = setUp();
    await db.get();
    const hold = db.keepAlive();
    const destroyed = db.destroy();
    const refused = failure(db.acquire);
    expectError(thrown(db.keepAlive), "DEAD_REFERENCE", "db");
    hold.release();
    expectError(await refused, "DEAD_REFERENCE", "db");
    await destroyed;
  });

  it("keepAlive() creates nothing, and covers an instance that is created later", async () => {
    const { db, log, registry } = setUp();
    const hold = db.keepAlive();
    expect([db.state, hold.value]).toEqual(["virgin", undefined]);
    await db.get();
    const ended = registry.shutdown();
    await settle();
    expect(log).toEqual(["+db"]);
    hold.release();
    await ended;
    expect(log).toEqual(["+db", "-db"]);
  });
});

it.each(plainThreadings)("get() reaches a leased instance in teardown (%s)", async (_, policy) => {
  const db = world().define("db", { threading: policy });
  const lease = await db.acquire();
  const destroyed = db.destroy();
  expect(await db.get()).toBe(lease.value);
  expect(db.peek()).toBe(lease.value);
  lease.release();
  await destroyed;
});

it("with() is synchronous under threading.single", () => {
  const db = world().define("db");
  expect(db.with(({ name }) => name)).toBe("db");
});

describe.each(threadings.slice(1))("a wait for the creation under threading.%s", (_, policy) => {
  it("ends with the signal's reason, and leaves the creation running", async () => {
    const { handle, gate, signals } = world().defineGated("db", { threading: policy });
    const controller = new AbortController();
    const lease = handle.acquire({ signal: controller.signal });
    await settle();
    controller.abort("gone");
    expect(await rejection(lease)).toBe("gone");
    gate.resolve();
    await settle();
    expect([signals[0].aborted, handle.state]).toEqual([false, "active"]);
    await handle.destroy({ timeoutMs: 0 });
  });

  it("ends in TIMEOUT after timeoutMs, and leaves no lease behind", async () => {
    const advance = fakeTime();
    const { defineGated, registry } = world();
    const { handle, gate } = defineGated("db", { threading: policy });
    const lease = track(handle.acquire({ timeoutMs: 50 }));
    await advance(49);
    expect(lease.status).toBe("pending");
    await advance(1);
    expectError(lease.error, "TIMEOUT", "db", "50 ms");
    gate.resolve();
    await settle();
    expect(registry.inspect().singletons[0].leases).toBe(0);
  });

  it("leaves no timer and no abort listener once the lease is given", async () => {
    fakeTime();
    const { handle, gate } = world().defineGated("db", { threading: policy });
    const { signal } = new AbortController();
    const lease = handle.acquire({ signal, timeoutMs: 50 });
    gate.resolve();
    await lease;
    expect([vi.getTimerCount(), getEventListeners(signal, "abort")]).toEqual([0, []]);
  });
});
