// invalidate(), refresh() and the axis replacement.
import { describe, expect, it, vi } from "vitest";
import {
  access,
  creation,
  doubleCreate,
  invalidate,
  lifetime,
  refresh,
  replacement,
  Singleton,
  scope,
  threading,
} from "../../src/index.js";
import { override } from "../../src/testing.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, failure, rejection, teardownFailures, thrown } from "../support/errors.js";
import { plainThreadings, uniqueName, world } from "../support/world.js";

const overlapping = { replacement: replacement.overlapping };
const eager = { creation: creation.eager };
const both = plainThreadings.flatMap(([name, policy]) =>
  Object.values(replacement).map((each) => [
    name,
    each.name,
    { threading: policy, replacement: each },
  ]),
);
const renewals = [
  ["invalidate()", invalidate],
  ["refresh()", refresh],
];

describe.each(both)("under threading.%s and replacement.%s", (_, __, policies) => {
  it("twenty invalidate(handle, used) calls, some late, cause one creation", async () => {
    const { define, log } = world();
    const token = define("token", policies);
    const used = await token.get();
    const request = async (index) => {
      for (let turn = 0; turn < index % 4; turn++) await settle();
      expect(invalidate(token, used)).toBeUndefined();
      return (await token.get()).serial;
    };
    expect(await Promise.all(Array.from({ length: 20 }, (_, i) => request(i)))).toEqual(
      Array(20).fill(2),
    );
    expect(log).toEqual(["+token", "-token", "+token"]);
  });

  it("invalidate() leaves it virgin, is harmless at any time, and revives nothing", async () => {
    const { define, registry, log } = world();
    const db = define("db", policies);
    invalidate(db);
    await db.get();
    invalidate(db);
    invalidate(db);
    expect([db.state, db.peek()]).toEqual(["virgin", undefined]);
    await db.get();
    await registry.shutdown();
    invalidate(db);
    expect([db.state, log.length]).toEqual(["destroyed", 4]);
    expectError(await rejection(refresh(db)), "DEAD_REFERENCE", "db");
  });

  it("refresh() keeps the arguments, does not ask doubleCreate, and is refused as get() is", async () => {
    const options = { ...policies, creation: creation.explicit, doubleCreate: doubleCreate.fail };
    const db = world().define("db", options);
    expectError(await rejection(refresh(db)), "NOT_CREATED", "db");
    await db.create("url");
    expect(await refresh(db)).toBeUndefined();
    expect(db.peek()).toMatchObject({ serial: 2, args: ["url"] });
  });

  it("refresh() neither pins the instance nor restarts its idle time", async () => {
    const advance = fakeTime();
    const db = world().define("db", {
      ...policies,
      lifetime: lifetime.refCounted({ idleMs: 100 }),
    });
    await db.with(() => {});
    await advance(60);
    await refresh(db);
    await advance(39);
    expect(db.peek().serial).toBe(2);
    await advance(1);
    expect(db.state).toBe("virgin");
    await refresh(db);
    await advance(100);
    expect(db.state).toBe("virgin");
  });

  describe.each(renewals)("%s", (_, renew) => {
    it("takes only the dependents that were handed the instance, and theirs likewise", async () => {
      const { define, defineAsync, registry, disposed } = world();
      const db = define("db", policies);
      const repo = defineAsync("repo", { onCreate: async () => db.get() });
      const users = [
        defineAsync("service", { onCreate: () => repo.get() }),
        defineAsync("leasing", {
          onCreate: async ({ defer }) => defer((await db.acquire()).release),
        }),
        defineAsync("migrated", { onCreate: async () => db.with(() => {}) }),
        define("server", { dependsOn: [db, repo] }),
      ];
      for (const user of users) await user.get();
      await renew(db);
      await settle();
      expect(disposed()).toEqual(["leasing", "service", "repo", "db"]);
      await repo.get();
      expect(registry.inspect().shutdownOrder).toEqual(["server", "repo", "migrated", "db"]);
    });

    it("takes a dependent that kept the promise of a get(), answered after its create", async () => {
      const { define, defineAsync, disposed } = world();
      const db = defineAsync("db", { ...policies, threading: threading.async });
      const repo = define("repo", { onCreate: () => void db.get() });
      repo.get();
      await settle();
      await renew(db);
      await settle();
      expect(disposed()).toEqual(["repo", "db"]);
    });

    it("leaves a dependent whose proxy leads to the next instance", async () => {
      const { define, defineAsync } = world();
      const db = define("db", { ...policies, access: access.forwarding });
      const app = defineAsync("app", { create: async () => ({ db: await db.create() }) });
      const { db: proxy } = await app.get();
      await renew(db);
      await db.get();
      expect([app.state, proxy.serial]).toEqual(["active", 2]);
    });

    it("rebuilds what is eager at once, between start() and shutdown", async () => {
      const { define, defineAsync, registry } = world();
      const db = define("db", { ...policies, ...eager });
      const repo = defineAsync("repo", { ...eager, create: async () => db.get() });
      await repo.get();
      await renew(db);
      await settle();
      expect(repo.state).toBe("virgin");
      await registry.start();
      await renew(db);
      await settle();
      expect([db.peek().serial, repo.peek()]).toEqual([3, db.peek()]);
    });

    it("does nothing under an override", async () => {
      const { define, log } = world();
      const db = define("db", policies);
      await db.get();
      await override(db, {});
      await renew(db);
      expect(log).toEqual(["+db"]);
    });

    it("from a create that was handed the instance does not make that start again", async () => {
      const { define, defineAsync, log } = world();
      const token = define("token", policies);
      const client = defineAsync("client", {
        async create() {
          await token.get();
          await renew(token);
          return token.get();
        },
      });
      expect((await client.get()).serial).toBe(2);
      expect(log.toSorted()).toEqual(["+token", "+token", "-token"]);
      invalidate(token);
      expect(client.state).toBe("virgin");
    });

    it("starts again a creation that was handed the instance", async () => {
      const { define, defineAsync } = world();
      const gate = deferred();
      const db = define("db", policies);
      const repo = defineAsync("repo", { create: () => Promise.all([db.get(), gate.promise]) });
      const caller = repo.get();
      await settle();
      const renewed = renew(db);
      await settle();
      gate.resolve();
      await renewed;
      expect((await caller)[0].serial).toBe(2);
    });
  });
});

describe("an eager singleton", () => {
  it("that dies at birth is rebuilt with backoff, until shutdown", async () => {
    const advance = fakeTime();
    const { define, registry, disposed } = world();
    define("browser", { ...eager, onCreate: ({ expireIn }) => expireIn(1) }).get();
    await registry.start();
    await advance(2000);
    expect(disposed()).toHaveLength(6);
    await registry.shutdown();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("whose rebuild fails is tried again, and at once after a long life", async () => {
    const advance = fakeTime();
    const { defineAsync, registry } = world();
    const onCreate = vi.fn();
    const db = defineAsync("db", { ...eager, onCreate });
    await registry.start();
    onCreate.mockRejectedValueOnce("down").mockRejectedValueOnce("down");
    invalidate(db);
    await advance(299);
    expect(db.state).toBe("virgin");
    await advance(1001);
    invalidate(db);
    await settle();
    expect(db.peek().serial).toBe(3);
  });
});

describe("under replacement.sequential", () => {
  it("an invalidated instance goes to nobody while its leases end", async () => {
    const { defineAsync, log } = world();
    const db = defineAsync("db");
    const lease = await db.acquire();
    invalidate(db);
    const next = track(db.get());
    await settle();
    expect([db.peek(), next.status]).toEqual([undefined, "pending"]);
    lease.release();
    await settle();
    expect([next.value.serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
  });

  it("a get() under one's own lease waits out the limit, and the report has the remedy", async () => {
    const advance = fakeTime();
    const { defineAsync, reported } = world();
    const db = defineAsync("db");
    const result = track(db.with((used) => invalidate(db, used) ?? db.get()));
    await advance(5000);
    expect(result.value.serial).toBe(2);
    expectError(
      reported[0],
      "TIMEOUT",
      "db",
      "Release every lease before",
      "replacement.overlapping",
    );
  });

  it("threading.single names the remedy when it would have to wait, but refresh() waits", async () => {
    const db = world().define("db", { onDispose: settle });
    db.get();
    const refreshed = [refresh(db), refresh(db)];
    expectError(thrown(db.get), "IN_USE", "db", "replacement.overlapping");
    await Promise.all(refreshed);
    expect(db.get().serial).toBe(2);
  });

  it("a dependent's disposer cannot wait for the next instance", async () => {
    const { defineAsync, reported } = world();
    const db = defineAsync("db");
    await defineAsync("repo", {
      onCreate: () => db.get(),
      onDispose: () => settle().then(db.get),
    }).get();
    invalidate(db);
    expect((await db.get()).serial).toBe(2);
    expect(reported[0].cause.path).toEqual(["repo", "db", "repo"]);
  });
});

describe("under replacement.overlapping", () => {
  /** An async singleton whose later creations wait for `gate`. */
  async function setUp(options) {
    const all = world();
    const gate = deferred();
    const contexts = [];
    const onCreate = (context) => (contexts.push(context) > 1 ? gate.promise : undefined);
    const db = all.defineAsync("db", { ...overlapping, onCreate, ...options });
    await db.with(() => {});
    return { ...all, db, gate, contexts };
  }

  it.each([
    ["refresh()", {}, (db) => refresh(db)],
    ["a recreate", { doubleCreate: doubleCreate.recreate }, (db) => db.create()],
  ])(
    "the old instance serves during %s, and closes when the new one is current",
    async (_, options, renew) => {
      const { db, gate, contexts, log } = await setUp(options);
      const renewed = renew(db);
      const serials = [(await db.get()).serial, await db.with(({ serial }) => serial)];
      expect([serials, db.state, contexts[0].closing.aborted]).toEqual([[1, 1], "active", false]);
      gate.resolve();
      await renewed;
      expect([db.peek().serial, contexts[0].closing.aborted]).toEqual([2, true]);
      expect(log).toEqual(["+db", "+db", "-db"]);
    },
  );

  it("a new version is made while the old one serves others", async () => {
    const { defineAsync, defineGated } = world();
    const name = uniqueName();
    await defineAsync(name, {
      ...overlapping,
      scope: scope.versioned(1),
      create: () => "old",
    }).get();
    const { handle, gate } = defineGated(name, { ...overlapping, scope: scope.versioned(2) });
    const first = handle.get();
    expect(await handle.get()).toBe("old");
    gate.resolve();
    expect(await first).toBe(await handle.get());
  });

  it("overlapping refreshes share one creation, and a failed one keeps the old instance", async () => {
    const { db, gate, contexts, disposed } = await setUp();
    const refreshes = [refresh(db), refresh(db)].map(rejection);
    gate.reject("refused");
    expect(await Promise.all(refreshes)).toEqual(["refused", "refused"]);
    expect([(await db.get()).serial, contexts.length, disposed()]).toEqual([1, 2, []]);
  });

  it("callers wait for a refresh in flight once the old instance is invalidated", async () => {
    const { db, gate, contexts } = await setUp();
    const refreshed = refresh(db);
    invalidate(db);
    const next = db.get();
    gate.resolve();
    await refreshed;
    expect([(await next).serial, contexts.length]).toEqual([2, 2]);
  });

  it("a long lease does not delay a rotation, and shutdown waits for it before its dependencies", async () => {
    const advance = fakeTime();
    const { define, registry, log, reported } = world();
    const tunnels = [define("old tunnel"), define("new tunnel")];
    const db = define("db", { ...overlapping, onCreate: () => tunnels.shift().get() });
    const lease = db.acquire();
    await refresh(db);
    await advance(3_600_000);
    expect([db.get().serial, reported]).toEqual([2, []]);
    expect(registry.inspect().singletons.at(-1)).toMatchObject({
      leases: 0,
      draining: [{ leases: 1 }],
    });
    expect(registry.inspect().shutdownOrder).toEqual(["db", "new tunnel", "db", "old tunnel"]);
    const stopped = registry.shutdown();
    await settle();
    expect(log.slice(4)).toEqual(["-db", "-new tunnel"]);
    lease.release();
    await stopped;
    expect(log.slice(6)).toEqual(["-db", "-old tunnel"]);
  });

  it.each([
    ["its teardownTimeoutMs", { teardownTimeoutMs: 100 }, () => {}],
    ["a destroy()", {}, (db) => track(db.destroy({ timeoutMs: 100 }))],
    ["shutdown", {}, (_, registry) => track(registry.shutdown({ timeoutMs: 100 }))],
  ])("a draining instance waits for its leases until %s sets a limit", async (_, options, end) => {
    const advance = fakeTime();
    const { define, registry, reported, disposed } = world();
    const db = define("db", { ...overlapping, ...options });
    db.acquire();
    invalidate(db);
    end(db, registry);
    await advance(100);
    expect([reported.map(({ code }) => code), disposed()]).toEqual([["TIMEOUT"], ["db"]]);
  });

  it("a server keeps listening, and goes before both instances", async () => {
    const { define, registry, disposed } = world();
    const db = define("db", overlapping);
    const server = define("server", { dependsOn: [db], lifetime: lifetime.longevity(1) });
    server.get();
    db.get();
    await refresh(db);
    expect(server.state).toBe("active");
    await registry.shutdown();
    expect(disposed()).toEqual(["db", "server", "db"]);
  });

  it("an overlapping dependent drains too, and holds up no other", async () => {
    const { define, disposed } = world();
    const db = define("db", overlapping);
    const [a, b] = ["a", "b"].map((name) =>
      define(name, { ...overlapping, create: () => [db.get()] }),
    );
    const plain = define("plain", { onCreate: db.get });
    plain.get();
    a.get();
    const lease = b.acquire();
    await refresh(db);
    expect([a.get()[0].serial, b.get()[0].serial, lease.value[0].serial]).toEqual([2, 2, 1]);
    expect(disposed().sort()).toEqual(["a", "plain"]);
    lease.release();
    expect(disposed().slice(2)).toEqual(["b", "db"]);
  });

  it("threading.single never has to wait for an async disposer", async () => {
    const options = { ...overlapping, doubleCreate: doubleCreate.recreate, onDispose: forever };
    fakeTime();
    const db = world().define("db", { ...options, lifetime: lifetime.refCounted() });
    db.with(() => {});
    db.get();
    invalidate(db);
    db.acquire();
    expect(db.create().serial).toBe(4);
  });

  it("a keepAlive() keeps the instance that it first covered, and covers the current one", async () => {
    const { define, registry, disposed } = world();
    const serials = [];
    const db = define("db", { ...overlapping, onDispose: ({ serial }) => serials.push(serial) });
    const hold = db.keepAlive();
    db.get();
    await refresh(db);
    await refresh(db);
    const stopped = registry.shutdown();
    expect(serials).toEqual([2]);
    hold.release();
    await stopped;
    expect(disposed()).toHaveLength(3);
  });

  it.each([
    ["destroy()", "DEAD_REFERENCE", (db) => db.destroy()],
    ["shutdown", "SHUT_DOWN", (_, registry) => registry.shutdown()],
  ])("%s abandons a refresh in flight, and disposes its result", async (_, code, end) => {
    const { db, gate, registry, log } = await setUp();
    const refreshed = rejection(refresh(db));
    const ended = end(db, registry);
    expectError(await refreshed, code, "db");
    gate.resolve();
    await ended;
    expect([db.state, log]).toEqual(["destroyed", ["+db", "-db", "+db", "-db"]]);
  });

  it("a successor that asks for its own singleton is a cycle, and can peek()", async () => {
    const onCreate = vi.fn();
    const db = world().defineAsync("db", { ...overlapping, onCreate });
    const first = await db.get();
    onCreate.mockImplementationOnce(() => db.get());
    expect((await rejection(refresh(db))).path).toEqual(["db", "db"]);
    onCreate.mockImplementationOnce(() => expect(db.peek()).toBe(first));
    await refresh(db);
    expect(db.peek().serial).toBe(2);
  });

  it("a policy of one's own may overlap for some causes alone", async () => {
    const overlapsOn = (cause) => cause === "refresh";
    const { define, log } = world();
    const db = define("db", { replacement: { axis: "replacement", overlaps: true, overlapsOn } });
    db.get();
    await refresh(db);
    db.acquire();
    invalidate(db);
    expect([thrown(db.get).code, log]).toEqual(["IN_USE", ["+db", "+db", "-db"]]);
    expect(await teardownFailures(db.destroy({ timeoutMs: 0 }))).toEqual(["TIMEOUT db"]);
  });
});

it("invalidate(handle) leaves a creation in flight alone, and refresh() joins it", async () => {
  const { handle, gate, signals } = world().defineGated("db");
  const calls = [handle.get(), invalidate(handle), refresh(handle)];
  gate.resolve();
  await Promise.all(calls);
  expect([handle.peek().serial, signals.length]).toEqual([1, 1]);
});

it.each([
  ["proxy", { access: access.forwarding }],
  ["view", { threading: threading.exclusive }],
])("a %s is refused as the instance, with nothing changed", async (_, options) => {
  const db = world().define("db", options);
  const given = await db.create();
  expectError(
    thrown(() => invalidate(db, given)),
    "CONFIGURATION",
    "db",
    "view or proxy",
  );
  expect(db.state).toBe("active");
});

it.each(renewals)(
  "%s takes a class, and refuses a proxy without creating it",
  async (name, renew) => {
    const { define, registry } = world();
    class Scores extends Singleton({ registry, ...overlapping }) {}
    const first = Scores.get();
    await renew(Scores);
    expect(Scores.get()).not.toBe(first);
    const db = define("db", { access: access.forwarding });
    expectError(
      await failure(() => renew(db.get())),
      "CONFIGURATION",
      name,
      "pass the handle itself",
    );
    expect(db.state).toBe("virgin");
  },
);

it("a creation that keeps getting its own dependency replaced does not start again for ever", async () => {
  const { define, defineAsync } = world();
  const token = define("token");
  const client = defineAsync("client", {
    async create() {
      token.get();
      await settle().then(() => define("probe", { create: () => invalidate(token) }).get());
    },
  });
  expectError(await rejection(client.get()), "DEAD_REFERENCE", "client");
});
