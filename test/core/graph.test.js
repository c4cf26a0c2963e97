import { describe, expect, it, vi } from "vitest";
import { invalidate, lifetime, refresh, replacement } from "../../src/index.js";
import { settle } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { plainThreadings, threadings, world } from "../support/world.js";

/** The names that the singleton `name` depends on. */
const dependenciesOf = (registry, name) =>
  registry
    .inspect()
    .singletons.find((info) => info.name === name)
    .dependencies.map((dependency) => dependency.name);

describe.each(threadings)("a dependency under threading.%s", (_, policy) => {
  const uses = [
    ["get", (handle) => handle.get()],
    ["create", (handle) => handle.create()],
    ["acquire", async (handle) => (await handle.acquire()).release()],
    ["with", (handle) => handle.with(() => {})],
  ];

  describe.each(["virgin", "active"])("that is %s", (state) => {
    it.each(uses)("is recorded by %s(), also after an await", async (_, use) => {
      const { define, defineAsync, registry } = world();
      const [early, late] = ["early", "late"].map((name) => define(name, { threading: policy }));
      if (state === "active") await Promise.all([early.get(), late.get()]);
      await defineAsync("db", {
        async onCreate() {
          await use(early);
          await settle();
          await use(late);
        },
      }).get();
      expect(dependenciesOf(registry, "db")).toEqual(["early", "late"]);
    });
  });

  it("is not recorded by unrelated code that runs during a creation", async () => {
    const { define, defineGated, registry } = world();
    const { handle, gate } = defineGated("db");
    const created = handle.get();
    await define("other", { threading: policy }).get();
    gate.resolve();
    await created;
    expect(dependenciesOf(registry, "db")).toEqual([]);
  });
});

it("records only what a create uses itself", () => {
  const { define, registry } = world();
  const [config, logger] = [define("config"), define("logger")];
  const db = define("db", { onCreate: config.get });
  define("app", { onCreate: () => [db.get(), logger.get(), db.get()] }).get();
  expect(dependenciesOf(registry, "app")).toEqual(["db", "logger"]);
  expect(dependenciesOf(registry, "db")).toEqual(["config"]);
});

it("records nothing for peek()", () => {
  const { define, registry } = world();
  const config = define("config");
  config.get();
  define("db", { onCreate: config.peek }).get();
  expect(dependenciesOf(registry, "db")).toEqual([]);
});

it("keeps concurrent creations apart", async () => {
  const { define, defineAsync, registry } = world();
  const user = (name, dependency) =>
    defineAsync(name, { onCreate: () => settle().then(dependency.get) });
  await Promise.all([user("a", define("x")).get(), user("b", define("y")).get()]);
  expect([dependenciesOf(registry, "a"), dependenciesOf(registry, "b")]).toEqual([["x"], ["y"]]);
});

it.each(plainThreadings)(
  "records nothing for work that outlasts create (%s)",
  async (_, policy) => {
    const { define, defineGated, registry } = world();
    const { handle: slow, gate } = defineGated("slow");
    const created = slow.get();
    const config = define("config");
    let background;
    await define("db", {
      threading: policy,
      onCreate() {
        background = settle().then(config.get);
      },
    }).get();
    await background;
    gate.resolve();
    await created;
    expect([dependenciesOf(registry, "db"), dependenciesOf(registry, "slow")]).toEqual([[], []]);
  },
);

it("forgets a discovered dependency with the instance that used it", async () => {
  const { define } = world();
  const config = define("config");
  const db = define("db", { onCreate: vi.fn().mockImplementationOnce(config.get) });
  db.get();
  await db.destroy();
  db.create();
  await config.destroy();
  expect(db.state).toBe("active");
});

it("forgets what a failed create used, and keeps that alive", async () => {
  const { define } = world();
  const config = define("config");
  const onCreate = vi.fn().mockImplementationOnce(() => {
    throw config.get();
  });
  const db = define("db", { onCreate });
  expect(thrown(db.get)).toBe(config.peek());
  db.get();
  await config.destroy();
  expect(db.state).toBe("active");
});

it("does not create a declared dependency", () => {
  const { define, log } = world();
  define("db", { dependsOn: [define("logger")] }).get();
  expect(log).toEqual(["+db"]);
});

it("calls a dependsOn function at first use, so that it may name a later definition", async () => {
  const { define, registry, disposed } = world();
  const db = define("db", { dependsOn: () => [logger] });
  const logger = define("logger");
  db.get();
  logger.get();
  await registry.shutdown();
  expect(disposed()).toEqual(["db", "logger"]);
});

it("keeps a declared dependency for every instance", async () => {
  const { define } = world();
  const logger = define("logger");
  const db = define("db", { dependsOn: [logger], onCreate: logger.get });
  db.get();
  await db.destroy();
  db.create();
  await logger.destroy();
  expect(db.state).toBe("virgin");
});

it("never makes a second instance when a disposer creates the singleton that is being opened", () => {
  const { define, log } = world();
  const old = define("old", { lifetime: lifetime.refCounted(), onDispose: () => db.get() });
  const db = define("db", { dependsOn: vi.fn(() => []).mockReturnValueOnce([old]) });
  define("app", { dependsOn: [db] }).get();
  old.acquire().release();
  expectError(thrown(db.get), "IN_USE", "db", "Try again");
  expect([db.get().serial, log]).toEqual([1, ["+app", "+old", "-old", "+db"]]);
});

it("does not keep a refCounted singleton for a dependency that was refused as a cycle", () => {
  const { define, disposed } = world();
  const pool = define("pool", { lifetime: lifetime.refCounted() });
  const a = define("a", { onCreate: () => thrown(b.get) });
  const b = define("b", { dependsOn: [a, pool] });
  a.get();
  pool.acquire().release();
  expect(disposed()).toEqual(["pool"]);
});

describe("a singleton whose creation failed still keeps what it declares", () => {
  function setUp() {
    const { define, registry, disposed } = world();
    const log = define("log");
    const db = define("db", {
      dependsOn: [log],
      onCreate() {
        throw new Error("no connection");
      },
    });
    return { define, registry, disposed, log, db };
  }

  it("for its dependents", async () => {
    const { define, registry, disposed, log, db } = setUp();
    define("app", { dependsOn: [db] }).get();
    log.get();
    thrown(db.get);
    await registry.shutdown();
    expect(disposed()).toEqual(["app", "log"]);
  });

  it("for the holder of a keepAlive()", async () => {
    const { registry, disposed, log, db } = setUp();
    const hold = db.keepAlive();
    log.get();
    thrown(db.get);
    const done = registry.shutdown();
    await settle();
    expect(disposed()).toEqual([]);
    hold.release();
    await done;
    expect(disposed()).toEqual(["log"]);
  });
});

it("keeps what a singleton declared for its dependents, after a cycle refused its refresh", async () => {
  const { define, disposed } = world();
  const pool = define("pool", { lifetime: lifetime.refCounted() });
  let needs = [pool];
  const db = define("db", { replacement: replacement.overlapping, dependsOn: () => needs });
  const repo = define("repo", { dependsOn: [db] });
  db.get();
  repo.get();
  pool.acquire().release();
  needs = [repo];
  expectError(await rejection(refresh(db)), "CIRCULAR_DEPENDENCY", "repo", "db");
  needs = [pool];
  invalidate(db);
  expect(disposed()).toEqual(["db"]);
  await repo.destroy();
  expect(disposed()).toEqual(["db", "repo", "pool"]);
});

describe("a refresh is refused, and the singleton stays usable, if its dependsOn function", () => {
  function setUp() {
    const { defineAsync, log } = world();
    const dependsOn = vi.fn(() => []);
    const db = defineAsync("db", { replacement: replacement.overlapping, dependsOn });
    const onNextRead = (action) =>
      dependsOn.mockImplementationOnce(() => {
        action();
        return [];
      });
    return { db, defineAsync, log, onNextRead };
  }

  it("ends the instance", async () => {
    const { db, onNextRead } = setUp();
    await db.get();
    onNextRead(() => invalidate(db));
    expectError(await rejection(refresh(db)), "IN_USE", "db", "Try again");
    expect((await db.get()).serial).toBe(2);
  });

  it("begins another refresh", async () => {
    const { db, defineAsync, log, onNextRead } = setUp();
    await db.get();
    let other;
    onNextRead(() => (other = refresh(db)));
    // The calls of a create do not queue, so the second comes amid the first.
    const job = defineAsync("job", { create: () => rejection(refresh(db)) });
    expectError(await job.get(), "IN_USE", "db", "Try again");
    await other;
    expect([db.peek().serial, log]).toEqual([2, ["+db", "+db", "-db"]]);
  });
});

describe("a creation that its own dependsOn overtakes keeps nothing from going idle", () => {
  /** `db` lists `pool` only in the one call of `dependsOn` that runs `act`. */
  function setUp() {
    const { define } = world();
    const pool = define("pool", { lifetime: lifetime.refCounted() });
    const dependsOn = vi.fn(() => []);
    const db = define("db", { replacement: replacement.overlapping, dependsOn });
    const once = (act) =>
      dependsOn.mockImplementationOnce(() => {
        act();
        return [pool];
      });
    return { pool, db, once };
  }

  it("by disposing the instance that was to be refreshed", async () => {
    const { pool, db, once } = setUp();
    db.get();
    once(() => invalidate(db));
    expectError(await rejection(refresh(db)), "IN_USE", "db", "Try again");
    pool.with(() => {});
    expect([db.state, pool.state]).toEqual(["virgin", "virgin"]);
  });

  it("by making the instance", () => {
    const { pool, db, once } = setUp();
    db.keepAlive();
    once(db.get);
    expectError(thrown(db.get), "IN_USE", "db", "Try again");
    pool.with(() => {});
    expect([db.state, pool.state]).toEqual(["active", "virgin"]);
  });
});
