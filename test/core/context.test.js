// The context of create.
import { describe, expect, it, vi } from "vitest";
import { invalidate, lifetime, refresh, replacement, threading } from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures, thrown } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

const overlapping = { replacement: replacement.overlapping };

/** A singleton with the contexts of its creations. `use` runs in each. */
function setUp(options, use = () => {}) {
  const all = world();
  const contexts = [];
  const onCreate = (context) => contexts.push(context) && use(context, all.log);
  return { ...all, contexts, db: all.define("db", { onCreate, ...options }) };
}

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  const threaded = { threading: policy };

  describe("closing", () => {
    it.each([
      ["destroy()", (db) => db.destroy()],
      ["shutdown()", (_, registry) => registry.shutdown()],
      ["invalidate()", (db) => invalidate(db)],
      ["refresh()", (db) => refresh(db)],
    ])("aborts at %s before the leases are awaited, and signal never does", async (_, end) => {
      const { db, registry, contexts, disposed } = setUp(threaded);
      const lease = await db.acquire();
      const [{ closing, signal }] = contexts;
      closing.addEventListener("abort", lease.release);
      expect(closing.aborted).toBe(false);
      await end(db, registry);
      expect([closing.aborted, signal.aborted, disposed()]).toEqual([true, false, ["db"]]);
    });

    it("aborts at shutdown only when the instance's turn has come", async () => {
      const { db, define, registry, contexts } = setUp(threaded);
      const drained = deferred();
      define("server", { dependsOn: [db], onDispose: () => drained.promise }).get();
      await db.get();
      const stopped = registry.shutdown();
      expect(contexts[0].closing.aborted).toBe(false);
      drained.resolve();
      await stopped;
      expect(contexts[0].closing.aborted).toBe(true);
    });

    it("aborts when create fails", async () => {
      const { db, contexts } = setUp(threaded, ({ closing }) => JSON.parse(`${closing}`));
      await failure(db.get);
      expect(contexts[0].closing.aborted).toBe(true);
    });
  });

  describe("defer()", () => {
    const deferTwo = ({ defer }, log) => {
      defer(() => log.push("first"));
      defer(() => settle().then(() => log.push("second")));
    };

    it("runs after the disposer, last added first, each awaited", async () => {
      const { db, log, contexts } = setUp(threaded, deferTwo);
      await db.get();
      contexts[0].defer(() => log.push("later"));
      await db.destroy();
      contexts[0].defer(() => log.push("too late"));
      await settle();
      expect(log).toEqual(["+db", "-db", "later", "second", "first"]);
    });

    it("runs when create fails, and before its dependencies go", async () => {
      const all = world();
      const config = all.define("config");
      const onCreate = (context) => {
        deferTwo(context, all.log);
        throw config.get();
      };
      const failed = failure(all.define("db", { ...threaded, onCreate }).get);
      await all.registry.shutdown();
      await failed;
      expect(all.log).toEqual(["+config", "second", "first", "-config"]);
    });

    it("goes on after failures, and reports each", async () => {
      const fail = () => Promise.reject(new Error("stuck"));
      const { db, log } = setUp({ ...threaded, onDispose: fail }, ({ defer }, log) => {
        defer(() => log.push("ran"));
        defer(() => JSON.parse(""));
      });
      await db.get();
      expect(await teardownFailures(db.destroy())).toEqual(Array(2).fill("DISPOSE_FAILED db"));
      expect(log.at(-1)).toBe("ran");
    });
  });

  describe("invalidate()", () => {
    it("acts on its own instance alone, whatever its arguments", async () => {
      const { db, contexts, log } = setUp(threaded);
      await db.get();
      contexts[0].invalidate(new Error("disconnected"));
      await db.get();
      contexts[0].invalidate();
      expect([log, db.state]).toEqual([["+db", "-db", "+db"], "active"]);
    });

    it("fails a creation, whose result is disposed", async () => {
      const { db, log } = setUp(
        threaded,
        vi.fn().mockImplementationOnce((c) => c.invalidate()),
      );
      expectError(await failure(db.get), "DEAD_REFERENCE", "db", "during its creation");
      expect([(await db.get()).serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
    });
  });

  describe("expireIn()", () => {
    const expiring = ({ expireIn }) => expireIn(1000);

    it("disposes the instance on time, and the next use creates", async () => {
      const advance = fakeTime();
      const { db, log } = setUp(threaded, expiring);
      await db.get();
      await advance(999);
      expect((await db.get()).serial).toBe(1);
      await advance(1);
      expect([log, db.state, (await db.get()).serial]).toEqual([
        ["+db", "-db", "+db"],
        "virgin",
        2,
      ]);
    });

    it.each([
      ["wall", () => vi.setSystemTime(Date.now() + 1000)],
      ["monotonic", () => vi.spyOn(performance, "now").mockReturnValue(performance.now() + 1000)],
    ])(
      "gives out nothing that has expired by the %s clock, though no timer ran",
      async (_, jump) => {
        fakeTime();
        const { db } = setUp(threaded, expiring);
        for (let calls = 0; calls < 3; calls++) await db.get();
        jump();
        expect(db.peek()).toBeUndefined();
        expect([(await db.get()).serial, await db.with(({ serial }) => serial)]).toEqual([2, 2]);
      },
    );

    it("also when it is called for an instance that is in use, and the earliest call counts", async () => {
      fakeTime();
      const { db, contexts } = setUp(threaded);
      for (let calls = 0; calls < 3; calls++) await db.get();
      contexts[0].expireIn(10);
      contexts[0].expireIn(Infinity);
      vi.setSystemTime(Date.now() + 10);
      expect((await db.get()).serial).toBe(2);
    });

    it("fails a creation that outlasts it", async () => {
      const { db, log } = setUp(threaded, ({ expireIn }) => expireIn(0));
      expectError(await failure(db.get), "DEAD_REFERENCE", "db", "expired");
      expect(log).toEqual(["+db", "-db"]);
    });
  });

  describe("refreshIn()", () => {
    it("makes the next instance, again and again, until shutdown", async () => {
      const advance = fakeTime();
      const { db, registry } = setUp({ ...threaded, ...overlapping }, (c) => c.refreshIn(100));
      await db.get();
      await advance(300);
      expect(db.peek().serial).toBe(4);
      await registry.shutdown();
      expect(vi.getTimerCount()).toBe(0);
    });

    it("reports a failure once, and keeps the old instance", async () => {
      const advance = fakeTime();
      const use = vi.fn(() => JSON.parse("")).mockImplementationOnce((c) => c.refreshIn(100));
      const { db, registry } = setUp({ ...threaded, ...overlapping }, use);
      await db.get();
      const events = [];
      registry.observe(({ type }) => events.push(type));
      await advance(100);
      expect([events, db.peek().serial]).toEqual([["failed"], 1]);
    });
  });

  it.each([
    ["expireIn", -1],
    ["expireIn", undefined],
    ["refreshIn", Number.NaN],
    ["refreshIn", "5"],
    ["defer", 5],
  ])("%s(%s) is refused", async (member, value) => {
    const { db } = setUp(threaded, (context) => context[member](value));
    expectError(await failure(db.get), "CONFIGURATION", "db", `${member}()`);
  });

  it("a lifetime policy hears of each instance before its callers, with its context", async () => {
    const advance = fakeTime();
    const onCreate = vi.fn((_slot, { expireIn }) => expireIn(50));
    const { db, contexts } = setUp({ ...threaded, lifetime: { ...lifetime.automatic, onCreate } });
    await db.get();
    await advance(50);
    expect((await db.get()).serial).toBe(2);
    expect(
      onCreate.mock.calls.map(([slot, context, instance]) => [
        slot.name,
        contexts.indexOf(context),
        instance.serial,
      ]),
    ).toEqual([
      ["db", 0, 1],
      ["db", 1, 2],
    ]);
  });
});

it("its timers keep no process running", () => {
  const spy = vi.spyOn(globalThis, "setTimeout");
  const { db } = setUp({}, ({ expireIn, refreshIn }) => [expireIn(9000), refreshIn(8000)]);
  db.get();
  const refs = spy.mock.results.map(({ value }) => value.hasRef());
  spy.mockRestore();
  expect(refs).toEqual([false, false]);
  return db.destroy();
});

it("a refresh that falls due during the creation follows it", async () => {
  const advance = fakeTime();
  const gate = deferred();
  const use = vi.fn().mockImplementationOnce(({ refreshIn }) => refreshIn(10) ?? gate.promise);
  const { db } = setUp({ threading: threading.async, ...overlapping }, use);
  const first = db.get();
  await advance(20);
  gate.resolve();
  await advance(0);
  expect([(await first).serial, db.peek().serial]).toEqual([1, 2]);
});

it("the cleanups of an abandoned creation run after its result's disposer", async () => {
  const gate = deferred();
  const { db, log } = setUp({ threading: threading.async }, ({ defer }, log) => {
    defer(() => log.push("cleanup"));
    return gate.promise;
  });
  track(db.get());
  const destroyed = db.destroy();
  gate.resolve();
  await destroyed;
  expect(log).toEqual(["+db", "-db", "cleanup"]);
});

it.each(["in create", "later"])("a cleanup deferred %s runs within provide()", async (when) => {
  const provide = async (build) => {
    const { value, dispose } = await build();
    return { value, dispose: () => Promise.resolve(dispose()).then(() => log.push("unlock")) };
  };
  const threading = { axis: "threading", waits: true, provide };
  const addCleanup = ({ defer }) => defer(() => log.push("cleanup"));
  const { db, log, contexts } = setUp({ threading }, when === "later" ? () => {} : addCleanup);
  await db.get();
  if (when === "later") addCleanup(contexts[0]);
  await db.destroy();
  expect(log).toEqual(["+db", "-db", "cleanup", "unlock"]);
});

it("a threading policy's provision is not given out once it says that it has expired", async () => {
  let past = false;
  const provide = async (build) => ({ ...(await build()), expired: () => past });
  const { db, disposed } = setUp({ threading: { axis: "threading", waits: true, provide } });
  for (let calls = 0; calls < 3; calls++) await db.get();
  past = true;
  expect(db.peek()).toBeUndefined();
  const next = db.get();
  past = false;
  expect([(await next).serial, disposed()]).toEqual([2, ["db"]]);
});

it("provide() and overlapping are refused together, unless the policy opts in", async () => {
  const threading = { axis: "threading", waits: true, provide: (build) => build() };
  const error = thrown(() => setUp({ threading, ...overlapping }));
  expectError(error, "CONFIGURATION", "db", "replacement.sequential");
  const { db } = setUp({ threading: { ...threading, overlaps: true }, ...overlapping });
  await db.acquire();
  await refresh(db);
  expect(db.peek().serial).toBe(2);
  expect(await rejection(refresh({}))).toHaveProperty("code", "CONFIGURATION");
});
