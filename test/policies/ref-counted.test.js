import { describe, expect, it, onTestFinished, test, vi } from "vitest";
import { access, deadReference, lifetime } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

const counted = { lifetime: lifetime.refCounted() };

describe.each(threadings)("under threading.%s", (_, policy) => {
  function setUp(options) {
    const all = world();
    return { ...all, db: all.define("db", { ...counted, threading: policy, ...options }) };
  }

  it("is disposed at once after its last lease or hold, and is then virgin", async () => {
    const { db, log } = setUp();
    const hold = db.keepAlive();
    (await db.acquire()).release();
    expect(log).toEqual(["+db"]);
    hold.release();
    expect([db.state, log]).toEqual(["virgin", ["+db", "-db"]]);
    expect(await db.with(({ serial }) => serial)).toBe(2);
  });

  it("lives as long as a dependent that got it", async () => {
    const { db, defineAsync, disposed } = setUp();
    const app = defineAsync("app", { onCreate: db.get, onDispose: db.get });
    await app.get();
    await db.with(() => {});
    expect(disposed()).toEqual([]);
    await app.destroy();
    expect([db.state, disposed()]).toEqual(["virgin", ["app", "db"]]);
  });

  it("is not pinned by the get() of a dependent's disposer after an await", async () => {
    const { db, defineAsync } = setUp();
    const app = defineAsync("app", { onCreate: db.get, onDispose: () => settle().then(db.get) });
    await app.get();
    await app.destroy();
    expect(db.state).toBe("virgin");
  });

  it("lives as long as a dependent that declares it, through one never created", async () => {
    const { db, define, disposed } = setUp();
    const app = define("app", { dependsOn: [define("unused", { dependsOn: [db] })] });
    app.get();
    await db.with(() => {});
    expect(disposed()).toEqual([]);
    await app.destroy();
    expect(disposed()).toEqual(["app", "db"]);
  });

  it("goes when the creation of its only dependent fails", async () => {
    const { db, defineAsync, log } = setUp();
    const onCreate = async () => {
      throw await db.get();
    };
    await rejection(defineAsync("app", { onCreate }).get());
    expect(log).toEqual(["+db", "-db"]);
  });

  it.each(["get", "create"])("is pinned by a bare %s() until destroy()", async (method) => {
    const { db, log } = setUp();
    await db[method]();
    await db.with(() => {});
    expect(log).toEqual(["+db"]);
    await db.destroy();
    expect(db.state).toBe("destroyed");
  });

  it("is disposed idleMs after the last use", async () => {
    const advance = fakeTime();
    const { db, log } = setUp({ lifetime: lifetime.refCounted({ idleMs: 100 }) });
    await db.with(() => {});
    await advance(99);
    await db.with(() => {});
    await advance(99);
    expect(log).toEqual(["+db"]);
    await advance(1);
    expect([db.state, log]).toEqual(["virgin", ["+db", "-db"]]);
  });

  it.each([
    ["a get()", ({ db }) => db.get()],
    ["a hold", ({ db }) => db.keepAlive()],
    ["a dependent", ({ db, define }) => define("app", { dependsOn: [db] }).get()],
    ["shutdown", ({ registry }) => registry.shutdown()],
  ])("has its idle timer cancelled by %s", async (_, use) => {
    fakeTime();
    const all = setUp({ lifetime: lifetime.refCounted({ idleMs: 100 }) });
    await all.db.with(() => {});
    expect(vi.getTimerCount()).toBe(1);
    await use(all);
    expect(vi.getTimerCount()).toBe(0);
  });

  it("ends destroyed if destroy() comes during its idle disposal", async () => {
    const { db, log } = setUp({ onDispose: settle });
    (await db.acquire()).release();
    await db.destroy();
    expect([db.state, log]).toEqual(["destroyed", ["+db", "-db"]]);
  });
});

it("starts the next creation only when an idle disposal has ended", async () => {
  const { defineAsync, log } = world();
  const gate = deferred();
  const db = defineAsync("db", { ...counted, onDispose: () => gate.promise });
  await db.with(() => {});
  const next = db.acquire();
  await settle();
  expect(log).toEqual(["+db", "-db"]);
  gate.resolve();
  expect((await next).value.serial).toBe(2);
});

it("is disposed when it arrives after its only caller has given up", async () => {
  const { defineGated, log } = world();
  const { handle, gate } = defineGated("db", counted);
  const controller = new AbortController();
  track(handle.acquire({ signal: controller.signal }));
  controller.abort();
  gate.resolve();
  await settle();
  expect(log).toEqual(["+db", "-db"]);
});

it("is not pinned by the use of a forwarding proxy under a lease", () => {
  const db = world().define("db", { ...counted, access: access.forwarding });
  expect([db.with((proxy) => proxy.serial), db.state]).toEqual([1, "virgin"]);
});

it("is pinned by a bare get() of a forwarding proxy, whoever creates the instance", () => {
  const db = world().define("db", { ...counted, access: access.forwarding });
  const proxy = db.get();
  db.with(() => proxy.serial);
  expect(proxy.serial).toBe(1);
});

it("has an idle timer that does not keep the process running", () => {
  const spy = vi.spyOn(globalThis, "setTimeout");
  onTestFinished(() => spy.mockRestore());
  const db = world().define("db", { lifetime: lifetime.refCounted({ idleMs: 60_000 }) });
  db.acquire().release();
  expect(spy.mock.results.map(({ value }) => value.hasRef())).toEqual([false]);
  return db.destroy();
});

it("is never idle with idleMs: Infinity", () => {
  fakeTime();
  const db = world().define("db", { lifetime: lifetime.refCounted({ idleMs: Infinity }) });
  db.acquire().release();
  expect([db.state, vi.getTimerCount()]).toEqual(["active", 0]);
});

it.each([
  [{ idleMs: Number.NaN }, "idleMs to be 0 or more"],
  [{ idleMs: -1 }, "idleMs to be 0 or more"],
  [{ idle: 1 }, 'unknown option "idle". Use one of: idleMs, countDeclared.'],
  [100, "options to be an object"],
])("refuses %o", (options, advice) => {
  const error = thrown(() => lifetime.refCounted(options));
  expectError(error, "CONFIGURATION", "lifetime.refCounted()", advice);
});

it("is not pinned by a forwarding proxy that a dependent's create gets", async () => {
  const { define } = world();
  const db = define("db", { ...counted, access: access.forwarding });
  const app = define("app", { onCreate: () => db.get().serial });
  app.get();
  await app.destroy();
  expect(db.state).toBe("virgin");
});

it.each([
  ["destroy()", async (db) => [db.get().serial, await db.destroy()]],
  ["resetAll()", async (db, registry) => [db.get(), await resetAll(registry)]],
])("loses the pin of a forwarding proxy at %s", async (_, end) => {
  const { define, registry } = world();
  const db = define("db", {
    ...counted,
    access: access.forwarding,
    deadReference: deadReference.phoenix,
  });
  await end(db, registry);
  db.with(() => {});
  expect(db.state).toBe("virgin");
});

test("a caller that gives up does not disturb the creation that another waits for", async () => {
  const { handle, gate, signals } = world().defineGated("db", { lifetime: lifetime.refCounted() });
  const patient = handle.acquire();
  expectError(await rejection(handle.acquire({ timeoutMs: 0 })), "TIMEOUT", "db");
  gate.resolve();
  expect((await patient).value.serial).toBe(1);
  expect(signals.map(({ aborted }) => aborted)).toEqual([false]);
});

test("a disposer's get() after an await does not pin one of several dependencies", async () => {
  const { define } = world();
  const pool = define("pool", { lifetime: lifetime.refCounted() });
  const app = define("app", {
    dependsOn: [define("config")],
    onCreate: pool.get,
    onDispose: () => settle().then(pool.get),
  });
  app.get();
  await app.destroy();
  expect(pool.state).toBe("virgin");
});
