import { describe, expect, it, vi } from "vitest";
import { deadReference, scope, threading } from "../../../src/index.js";
import { fakeTime, settle, track } from "../../support/async.js";
import { expectError, rejection } from "../../support/errors.js";
import { uniqueName, world } from "../../support/world.js";

class Counter {
  #count = 0;
  label = "counter";

  async add(amount) {
    const before = this.#count;
    await settle();
    this.#count = before + amount;
    return this.#count;
  }

  fail(reason) {
    throw reason;
  }
}

function setUp(options) {
  const all = world();
  const create = () => new Counter();
  return { ...all, db: all.define("db", { threading: threading.exclusive, create, ...options }) };
}

describe("the lock", () => {
  it("gives one lease at a time, first come first served", async () => {
    const { db } = setUp();
    const leases = [db.acquire(), db.acquire(), db.acquire()].map(track);
    for (const [turn, lease] of leases.entries()) {
      await settle();
      expect(leases.map(({ status }) => status !== "pending")).toEqual(
        [0, 1, 2].map((i) => i <= turn),
      );
      expect(lease.value.value).toBeInstanceOf(Counter);
      lease.value.release();
      lease.value.release();
    }
  });

  it.each([
    [undefined, 30_000],
    [{}, 30_000],
    [{ timeoutMs: 50 }, 50],
  ])("with %o is waited for %d ms, also by its own holder", async (options, ms) => {
    const advance = fakeTime();
    const { db, registry } = setUp();
    const nested = track(db.with(() => db.acquire(options)));
    await advance(ms - 1);
    expect(nested.status).toBe("pending");
    await advance(1);
    expectError(nested.error, "TIMEOUT", "db", `${ms} ms`, "not re-entrant");
    expect(registry.inspect().singletons[0].leases).toBe(0);
  });

  it("shares timeoutMs with the wait for the creation", async () => {
    const advance = fakeTime();
    const { handle, gate } = world().defineGated("db", { threading: threading.exclusive });
    handle.acquire();
    const second = track(handle.acquire({ timeoutMs: 100 }));
    await advance(60);
    gate.resolve();
    await advance(39);
    expect(second.status).toBe("pending");
    await advance(1);
    expectError(second.error, "TIMEOUT", "db", "100 ms");
  });

  it("passes over a caller that gave up, and leaves no timer", async () => {
    fakeTime();
    const { db } = setUp();
    const first = await db.acquire();
    expect(vi.getTimerCount()).toBe(0);
    const controller = new AbortController();
    const [second, third] = [
      rejection(db.acquire({ signal: controller.signal })),
      track(db.acquire()),
    ];
    await settle();
    controller.abort("gone");
    await settle();
    expect([await second, third.status]).toEqual(["gone", "pending"]);
    first.release();
    await settle();
    expect([third.status, vi.getTimerCount()]).toEqual(["fulfilled", 0]);
  });

  it("is not taken by a caller that gives up right after asking", async () => {
    const { db } = setUp();
    await db.get();
    const controller = new AbortController();
    const lease = db.acquire({ signal: controller.signal });
    controller.abort("gone");
    expect(await rejection(lease)).toBe("gone");
    expect(await db.with(({ label }) => label)).toBe("counter");
  });

  it("is not taken by keepAlive() or get()", async () => {
    const { db } = setUp();
    db.keepAlive();
    await db.acquire();
    db.keepAlive();
    expect(await db.get()).toBe(db.peek());
  });

  it("serves those in line before a teardown", async () => {
    const { db, log } = setUp();
    const view = await db.get();
    const calls = [view.add(1), view.add(1)];
    await db.destroy();
    expect([await Promise.all(calls), log]).toEqual([[1, 2], ["-db"]]);
  });

  it("is broken for each instance whose leases timed out", async () => {
    const advance = fakeTime();
    const { db } = setUp({ deadReference: deadReference.phoenix });
    let stuck;
    for (let round = 0; round < 2; round++) {
      const lease = await db.acquire();
      const waiting = track(db.acquire());
      stuck?.release();
      stuck = lease;
      track(db.destroy({ timeoutMs: 10 }));
      await advance(10);
      expectError(waiting.error, "DEAD_REFERENCE", "db", "waited for its lock");
    }
  });

  it("is one for all definitions that share the instance", async () => {
    const options = { name: uniqueName(), scope: scope.global };
    await setUp(options).db.acquire();
    const second = track(setUp(options).db.acquire({ timeoutMs: Infinity }));
    await settle();
    expect(second.status).toBe("pending");
  });
});

describe("the view", () => {
  it("is what get(), peek() and create() give", async () => {
    const { db } = setUp();
    expect(db.peek()).toBeUndefined();
    const view = await db.create();
    expect([view === db.peek(), view === (await db.get())]).toEqual([true, true]);
    expect([view instanceof Counter, view.label, view.missing]).toEqual([
      false,
      undefined,
      undefined,
    ]);
    expect(view.add).toBe(view.add);
  });

  it("runs each method under the lock", async () => {
    const { db } = setUp();
    const view = await db.get();
    const lease = await db.acquire();
    const sums = track(Promise.all([view.add(1), view.add(2), view.add(3)]));
    expect(await lease.value.add(10)).toBe(10);
    lease.release();
    expect(await view.add(0)).toBe(16);
    expect(sums.value).toEqual([11, 13, 16]);
  });

  it("rejects with what a method throws, and frees the lock", async () => {
    const view = await setUp().db.get();
    expect(await rejection(view.fail("refused"))).toBe("refused");
    expect(await view.add(1)).toBe(1);
  });

  it("calls nothing when it is awaited, printed or serialised", async () => {
    const toJSON = vi.fn();
    const { db } = setUp({ create: () => ({ toJSON }) });
    const view = await db.get();
    expect([JSON.stringify(view), `${view}`]).toEqual(["{}", "[object Object]"]);
    await db.destroy();
    expect((await view) === view).toBe(true);
    expect(toJSON).not.toHaveBeenCalled();
  });

  it("follows the next instance, and fails while there is none", async () => {
    const { db } = setUp();
    const view = await db.get();
    await view.add(5);
    await db.destroy();
    expectError(await rejection(view.add(1)), "DEAD_REFERENCE", "db");
    await db.create();
    expect(await view.add(1)).toBe(1);
  });

  it("says how to read a member that turns out to be no method", async () => {
    const { db } = setUp({ deadReference: deadReference.phoenix });
    const view = await db.get();
    await db.destroy();
    expectError(
      await rejection(view.label()),
      "CONFIGURATION",
      "db",
      'no method "label"',
      "with()",
    );
  });

  it("serves the holder of a keepAlive() that a teardown waits for, to the end of its calls", async () => {
    const { db, registry, log } = setUp();
    const view = await db.get();
    const hold = db.keepAlive();
    const ended = registry.shutdown();
    const sums = Promise.all([view.add(1), view.add(1)]);
    hold.release();
    hold.release();
    expect(log).toEqual([]);
    expectError(await rejection(view.add(1)), "SHUT_DOWN", "db");
    expect(await sums).toEqual([1, 2]);
    await ended;
    expect(log).toEqual(["-db"]);
  });
});
