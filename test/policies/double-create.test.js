import { describe, expect, it, test, vi } from "vitest";
import {
  access,
  creation,
  doubleCreate,
  doubleDestroy,
  replacement,
  threading,
} from "../../src/index.js";
import { settle } from "../support/async.js";
import { expectError, failure, thrown } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  function setUp(doubleCreatePolicy, options) {
    const all = world();
    const db = all.define("db", {
      threading: policy,
      doubleCreate: doubleCreatePolicy,
      ...options,
    });
    return { ...all, db };
  }

  it("reuse returns the live or creating instance", async () => {
    const { db, log } = setUp(doubleCreate.reuse);
    const [first, second] = await Promise.all([db.create(1), db.create(2)]);
    expect(second).toBe(first);
    expect(await db.create(3)).toBe(first);
    expect([first.args, log]).toEqual([[1], ["+db"]]);
  });

  it("fail refuses while it is live or creating, but not after destroy()", async () => {
    const { db } = setUp(doubleCreate.fail);
    const first = db.get();
    expectError(
      await failure(db.create),
      "DOUBLE_CREATE",
      "db",
      "destroy()",
      "doubleCreate.recreate",
    );
    expect((await first).serial).toBe(1);
    expectError(await failure(db.create), "DOUBLE_CREATE", "db");
    await db.destroy();
    expect((await db.create()).serial).toBe(2);
  });

  describe("recreate", () => {
    it("disposes the dependents, then the instance, then creates", async () => {
      const { db, define, log } = setUp(doubleCreate.recreate);
      const app = define("app", { threading: policy, create: db.get });
      await app.get();
      const next = await db.create("new");
      expect([next.args, app.state]).toEqual([["new"], "virgin"]);
      expect(log).toEqual(["+db", "-app", "-db", "+db"]);
      expect(await app.get()).toBe(next);
    });

    it("leaves the dependents of a forwarding singleton alive, leased or not", async () => {
      const { db, define, log } = setUp(doubleCreate.recreate, { access: access.forwarding });
      await db.create();
      const app = define("app", { threading: policy, create: db.get });
      const { value: proxy, release } = await app.acquire();
      await db.create();
      expect([proxy.serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
      release();
      await db.destroy();
      expect(log.slice(3)).toEqual(["-app", "-db"]);
    });

    it("goes on when the old disposer fails, and reports it", async () => {
      const onDispose = () => {
        throw new Error("stuck");
      };
      const { db, reported } = setUp(doubleCreate.recreate, { onDispose });
      await db.get();
      expect((await db.create()).serial).toBe(2);
      expectError(reported[0], "DISPOSE_FAILED", "db");
    });

    it("leaves the singleton virgin when the new creation fails", async () => {
      const onCreate = vi.fn();
      const { db } = setUp(doubleCreate.recreate, { onCreate });
      await db.create("old");
      onCreate.mockImplementationOnce(() => {
        throw new Error("refused");
      });
      await failure(() => db.create("new"));
      expect([db.state, (await db.get()).args]).toEqual(["virgin", ["old"]]);
    });

    it("may be called by a dependent's create, which gets the new instance", async () => {
      const { db, define, log } = setUp(doubleCreate.recreate);
      await db.get();
      const app = define("app", { threading: policy, create: () => db.create() });
      const top = define("top", { threading: policy, create: app.get });
      expect([(await top.get()).serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
    });
  });
});

const recreating = { doubleCreate: doubleCreate.recreate };

it("recreate waits for leases under threading.async, and holds new ones back", async () => {
  const { defineAsync, log } = world();
  const db = defineAsync("db", recreating);
  const lease = await db.acquire();
  const [recreated, next] = [db.create(), db.acquire()];
  await settle();
  expect(log).toEqual(["+db"]);
  lease.release();
  expect([(await recreated).serial, (await next).value.serial]).toEqual([2, 2]);
});

it.each([
  ["a lease", (db) => db.acquire()],
  ["a hold", (db) => db.keepAlive()],
  ["a lease on a dependent", (_, app) => app.acquire()],
])("recreate under threading.single is IN_USE with %s, and changes nothing", (_, use) => {
  const { define, disposed } = world();
  const db = define("db", recreating);
  const app = define("app", { onCreate: db.get });
  app.get();
  const { release } = use(db, app);
  expectError(thrown(db.create), "IN_USE", "db", "threading.async");
  expect([db.state, app.state, disposed()]).toEqual(["active", "active", []]);
  release();
  expect(db.create().serial).toBe(2);
});

describe.each(["db", "app"])("a recreate that meets an async disposer of %s", (slow) => {
  function setUp(options) {
    const { define, disposed } = world();
    const own = (name) => (name === slow ? { onDispose: settle } : {});
    const db = define("db", {
      ...recreating,
      ...own("db"),
      ...options,
      creation: creation.explicit,
      create: (_, url) => ({ name: "db", url }),
    });
    const app = define("app", { ...own("app"), onCreate: () => void db.get() });
    return { db, app, disposed };
  }

  it("under threading.single leaves no instance, says so, and works when called again", async () => {
    const { db, app, disposed } = setUp();
    db.create("old");
    app.get();
    const error = thrown(() => db.create("new"));
    expectError(
      error,
      "IN_USE",
      "db",
      "disposal that it began goes on",
      "no new instance",
      "Try again",
    );
    await vi.waitFor(() => expect(disposed()).toEqual(["app", "db"]));
    await settle();
    expect(db.peek()).toBeUndefined();
    expect(db.create("new").url).toBe("new");
  });

  it.each([
    ["threading.async", { threading: threading.async }],
    ["replacement.overlapping", { replacement: replacement.overlapping }],
  ])("succeeds in one call under %s, which that error names", async (_, options) => {
    const { db, app } = setUp(options);
    await db.create("old");
    app.get();
    expect((await db.create("new")).url).toBe("new");
  });
});

it("recreate under threading.single is IN_USE while a dependent is being created", () => {
  const { define, defineGated } = world();
  const db = define("db", recreating);
  db.get();
  const { handle, signals } = defineGated("app", { dependsOn: [db] });
  handle.get();
  expectError(thrown(db.create), "IN_USE", "db");
  expect([db.state, signals[0].aborted]).toEqual(["active", false]);
});

it("recreate under threading.single passes over a held dependency that was never created", () => {
  const { define } = world();
  const db = define("db", recreating);
  const unused = define("unused", { dependsOn: [db] });
  unused.keepAlive();
  define("app", { dependsOn: [unused] }).get();
  db.get();
  expect(db.create().serial).toBe(2);
});

test("a synchronous recreate behind a proxy is IN_USE under a lease, and changes nothing", () => {
  const { define, log } = world();
  const db = define("db", { access: access.forwarding, doubleCreate: doubleCreate.recreate });
  const lease = db.acquire();
  expectError(thrown(db.create), "IN_USE", "db", "threading.async");
  expect(db.state).toBe("active");
  lease.release();
  expect(log).toEqual(["+db"]);
});

test.each(["ignore", "recreate"])(
  "a recreate waits for a creation, once earlier destroy() calls have ended (doubleDestroy.%s)",
  async (policy) => {
    const db = world().defineAsync("db", {
      doubleCreate: doubleCreate.recreate,
      doubleDestroy: doubleDestroy[policy],
      onDispose: async () => {},
    });
    await db.get();
    await Promise.all([db.destroy(), db.destroy()]);
    const [first, second] = await Promise.all([db.create(), db.create()]);
    expect(second.serial).toBe(first.serial + 1);
  },
);
