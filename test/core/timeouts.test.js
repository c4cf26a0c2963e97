import { describe, expect, it, vi } from "vitest";
import { invalidate, replacement } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures, thrown } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

const refused = [[Number.NaN], [-1], [-Infinity], ["100"], [null]];

describe.each(threadings)("under threading.%s", (_, policy) => {
  it.each(refused)("timeoutMs: %s is refused, with nothing changed", async (timeoutMs) => {
    const { define, registry, log } = world();
    const db = define("db", { threading: policy });
    await db.get();
    for (const error of [
      await rejection(db.destroy({ timeoutMs })),
      await failure(() => db.acquire({ timeoutMs })),
      await failure(() => db.with(() => {}, { timeoutMs })),
    ]) {
      expectError(error, "CONFIGURATION", "db", "timeoutMs");
    }
    expect((await rejection(registry.shutdown({ timeoutMs }))).code).toBe("CONFIGURATION");
    define("other").get();
    expect([db.state, log]).toEqual(["active", ["+db", "+other"]]);
  });
});

describe.each([
  ["destroy()", (db, _, options) => db.destroy(options)],
  ["shutdown()", (_, registry, options) => registry.shutdown(options)],
])("%s", (_, end) => {
  function stuck(options) {
    const advance = fakeTime();
    const { define, registry, reported } = world();
    const gate = deferred();
    const db = define("db", { onDispose: () => gate.promise });
    db.get();
    return { advance, db, gate, reported, ended: track(end(db, registry, options)) };
  }

  it.each([
    [undefined, 5000],
    [{ timeoutMs: undefined }, 5000],
    [{ timeoutMs: 20 }, 20],
  ])("with %o waits %d ms", async (options, ms) => {
    const { advance, db, ended } = stuck(options);
    await advance(ms - 1);
    expect(ended.status).toBe("pending");
    await advance(1);
    expectError(ended.error.errors[0], "TIMEOUT", "db", `${ms} ms`, "timeoutMs");
    expect(db.state).toBe("destroyed");
  });

  it.each([Infinity, 2 ** 31])("does not cut a timeout of %d short", async (timeoutMs) => {
    const { advance, gate, ended } = stuck({ timeoutMs });
    await advance(2 ** 31 - 2);
    expect(ended.status).toBe("pending");
    gate.resolve();
    await settle();
    expect([ended.status, vi.getTimerCount()]).toEqual(["fulfilled", 0]);
  });

  it("clears its timer when the disposer finishes", async () => {
    const { gate } = stuck();
    gate.resolve();
    await settle();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("reports a disposer that fails after its timeout", async () => {
    const { advance, gate, reported } = stuck({ timeoutMs: 0 });
    await advance(0);
    gate.reject("late");
    await settle();
    expectError(reported.at(-1), "DISPOSE_FAILED", "db");
    expect(reported.at(-1).cause).toBe("late");
  });

  it("gives the leases and the disposer a timeout each", async () => {
    const advance = fakeTime();
    const { define, registry } = world();
    const db = define("db", { onDispose: forever });
    db.acquire();
    const ended = track(end(db, registry, { timeoutMs: 100 }));
    await advance(199);
    expect(ended.status).toBe("pending");
    await advance(1);
    expect(ended.error.errors).toHaveLength(2);
    expectError(ended.error.errors[0], "TIMEOUT", "db", "lease");
    expectError(ended.error.errors[1], "TIMEOUT", "db", "disposer");
  });
});

it("ends a shutdown on time that meets a destroy() without a limit", async () => {
  const advance = fakeTime();
  const { define, registry } = world();
  const db = define("db", { onDispose: forever });
  db.get();
  track(db.destroy({ timeoutMs: Infinity }));
  const ended = track(registry.shutdown({ timeoutMs: 100 }));
  await advance(100);
  expectError(ended.error?.errors[0], "TIMEOUT", "db");
});

it("ends a disposer that awaits its own shutdown", async () => {
  const advance = fakeTime();
  const { define, registry } = world();
  define("db", { onDispose: () => registry.shutdown().catch(() => {}) }).get();
  const failures = teardownFailures(registry.shutdown());
  await advance(5000);
  expect(await failures).toEqual(["TIMEOUT db"]);
});

it("refuses options that are no object, and a signal that is none", async () => {
  const { define, registry, log } = world();
  const db = define("db");
  expectError(await rejection(db.destroy(100)), "CONFIGURATION", "db", "an object", "100");
  expectError(await rejection(registry.shutdown(null)), "CONFIGURATION", "shutdown()", "an object");
  for (const signal of [null, new AbortController()]) {
    expectError(
      thrown(() => db.acquire({ signal })),
      "CONFIGURATION",
      "db",
      "an AbortSignal",
    );
  }
  expect(log).toEqual([]);
});

it("refuses a misspelt option of a call", async () => {
  const { define, registry } = world();
  const db = define("db");
  for (const call of [db.destroy, db.acquire, registry.shutdown]) {
    const { code, message } = await failure(() => call({ timeout: 100 }));
    expect([code, message]).toEqual(["CONFIGURATION", expect.stringContaining("timeoutMs")]);
  }
});

it("reports once a wait for leases that another teardown has already given up", async () => {
  const advance = fakeTime();
  const { define, registry, reported } = world();
  const gate = deferred();
  const db = define("db", { onDispose: () => gate.promise });
  db.acquire();
  const ends = [db.destroy({ timeoutMs: 100 }), registry.shutdown({ timeoutMs: 150 })];
  const failures = Promise.all(ends.map(teardownFailures));
  await advance(150);
  gate.resolve();
  expect([await failures, reported.length]).toEqual([[["TIMEOUT db"], ["TIMEOUT db"]], 1]);
});

it.each([
  ["its disposer", { onDispose: forever }, () => {}, "Make the disposer settle"],
  [
    "a lease while it drains",
    { replacement: replacement.overlapping, teardownTimeoutMs: 5000 },
    (db) => db.acquire(),
    "Release every lease",
  ],
])(
  "gives the remedy that fits when a replaced instance waits for %s",
  async (_, options, use, remedy) => {
    const advance = fakeTime();
    const { define, reported } = world();
    const db = define("db", options);
    db.get();
    use(db);
    invalidate(db);
    await advance(5000);
    expectError(reported[0], "TIMEOUT", "db", `${remedy}, or raise teardownTimeoutMs.`);
  },
);
