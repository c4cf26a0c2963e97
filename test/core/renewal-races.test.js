// Replacements that meet each other, a shutdown or steady load. Time is fake unless a test says so.
import { describe, expect, it, vi } from "vitest";
import {
  access,
  attempt,
  creation,
  deadReference,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  refresh,
  replacement,
} from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

const overlapping = { replacement: replacement.overlapping };
const eager = { creation: creation.eager };
const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
const messages = (errors) => errors.map((error) => error.message);
const outcome = (call) => call.error?.message ?? call.status;

describe("shutdown", () => {
  it.each([
    ["refresh", refresh],
    ["invalidate", invalidate],
  ])(
    "serves a request that waits for the next instance after a sequential %s",
    async (_, renew) => {
      const pass = fakeTime();
      const { defineAsync, registry } = world();
      const db = defineAsync("db", { onDispose: () => sleep(100) });
      let request;
      const server = defineAsync("server", {
        dependsOn: [db],
        onDispose: () => request.catch(() => {}),
      });
      await server.get();
      await db.get();
      renew(db)?.catch(() => {});
      request = db.get();
      const served = track(request);
      track(registry.shutdown());
      await pass(1000);
      expect(outcome(served)).toBe("fulfilled");
    },
  );

  it("serves a lower longevity's request for a singleton that was in idle disposal", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const db = defineAsync("db", { lifetime: lifetime.refCounted(), onDispose: () => sleep(100) });
    let request;
    const server = defineAsync("server", {
      lifetime: lifetime.longevity(-1),
      onDispose: () => request.catch(() => {}),
    });
    await server.get();
    await db.with(() => {});
    request = db.with(() => {});
    const served = track(request);
    track(registry.shutdown());
    await pass(1000);
    expect(outcome(served)).toBe("fulfilled");
  });

  it.each(["shutdown", "destroy"])(
    "%s stops a declared dependent before it waits for its lease on a draining instance",
    async (how) => {
      const pass = fakeTime();
      const { defineAsync, registry, reported, disposed } = world();
      const db = defineAsync("db", overlapping);
      const stopped = deferred();
      const worker = defineAsync("worker", { dependsOn: [db], onDispose: () => stopped.resolve() });
      await worker.get();
      db.with(() => stopped.promise);
      await settle();
      await refresh(db);
      track(how === "shutdown" ? registry.shutdown() : db.destroy());
      await pass(6000);
      expect([messages(reported), disposed()]).toEqual([[], ["worker", "db", "db"]]);
    },
  );

  it("keeps its own time limit when a dependency's refreshIn falls due meanwhile", async () => {
    const pass = fakeTime();
    const { defineAsync, registry, reported } = world();
    const creds = defineAsync("creds", {
      ...overlapping,
      onCreate: ({ refreshIn }) => refreshIn(1000),
    });
    const pool = defineAsync("pool", { ...overlapping, onCreate: () => creds.get() });
    pool.with(() => sleep(10_000));
    await settle();
    track(registry.shutdown({ timeoutMs: 30_000 }));
    await pass(11_000);
    expect(messages(reported)).toEqual([]);
  });

  it("with concurrent disposes together what was first used while the server drained", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const tenants = Array.from({ length: 10 }, (_, i) =>
      defineAsync(`t${i}`, { onDispose: () => sleep(1000) }),
    );
    const request = sleep(10).then(() => Promise.all(tenants.map((each) => each.get())));
    await defineAsync("server", { dependsOn: tenants, onDispose: () => request }).get();
    const stop = track(registry.shutdown({ concurrent: true, deadlineMs: 3000 }));
    await pass(4000);
    expect(outcome(stop)).toBe("fulfilled");
  });
});

describe("rotation of credentials under a pool, both overlapping", () => {
  it("leaves a pool that is draining already its long lease", async () => {
    const pass = fakeTime();
    const { defineAsync, reported } = world();
    const creds = defineAsync("creds", overlapping);
    const pool = defineAsync("pool", { ...overlapping, onCreate: () => creds.get() });
    await pool.acquire();
    await refresh(pool);
    await refresh(creds);
    await pass(60_000);
    expect(messages(reported)).toEqual([]);
  });

  it("lets a pool drain whose own refresh is in flight", async () => {
    const pass = fakeTime();
    const { defineAsync, reported } = world();
    const creds = defineAsync("creds", overlapping);
    const pool = defineAsync("pool", {
      ...overlapping,
      onCreate: () => creds.get().then(() => sleep(100)),
    });
    pool.acquire();
    await pass(100);
    track(refresh(pool));
    await pass(10);
    await refresh(creds);
    await pass(60_000);
    expect(messages(reported)).toEqual([]);
  });

  it.each([
    ["lazy", {}, 60_000],
    ["eager", eager, 50],
  ])("never leaves the server's proxy to a %s pool without an instance", async (_, options, ms) => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const creds = defineAsync("creds", overlapping);
    const pool = defineAsync("pool", {
      ...overlapping,
      ...options,
      access: access.forwarding,
      onCreate: () => creds.get().then(() => sleep(100)),
    });
    let proxy;
    const server = defineAsync("server", {
      ...eager,
      onCreate: async () => {
        proxy = await pool.get();
      },
    });
    registry.start();
    await pass(100);
    await refresh(creds);
    await pass(ms);
    expect(server.state).toBe("active");
    expect(proxy.name).toBe("pool");
  });
});

describe("under steady load", () => {
  /** Starts a request every 7 ms for `ms`, and gives the failures. */
  async function load(pass, ms, request, during) {
    const failures = [];
    for (let at = 0; at < ms; at += 7) {
      (async () => request())().catch((error) => failures.push(error.code));
      if (at === 70) during();
      await pass(7);
    }
    return failures;
  }

  it.each(["sequential root", "overlapping root, sequential middle"])(
    "a refresh rebuilds a synchronous overlapping dependent twice at most: %s",
    async (shape) => {
      const pass = fakeTime();
      const { define, log } = world();
      const direct = shape === "sequential root";
      const config = define("config", direct ? {} : overlapping);
      const middle = direct ? config : define("middle", { onCreate: () => config.get() });
      const client = define("client", { ...overlapping, onCreate: () => middle.get() });
      const failures = await load(
        pass,
        4000,
        () => client.with(() => sleep(20)),
        () => track(refresh(config)),
      );
      expect(log.filter((each) => each === "+client")).toHaveLength(3);
      // It cannot overlap while what it was handed has yet to go, and a synchronous call cannot wait.
      expect(new Set(failures)).toEqual(new Set(["IN_USE"]));
    },
  );
});

describe("a dependent that was handed a token", () => {
  it("is not given out once the token has expired in a frozen process", async () => {
    fakeTime();
    const { defineAsync } = world();
    const token = defineAsync("token", { onCreate: ({ expireIn }) => expireIn(60_000) });
    const client = defineAsync("client", { create: async () => ({ token: await token.get() }) });
    await client.get();
    vi.setSystemTime(Date.now() + 3_600_000);
    expect((await client.get()).token.serial).toBe(2);
  });
});

describe("eager rebuilding", () => {
  it("is not put down to the create that happened to invalidate", async () => {
    const pass = fakeTime();
    const { defineAsync, registry, reported } = world();
    const token = defineAsync("token");
    const db = defineAsync("db", {
      onCreate: async () => {
        invalidate(token, await token.get());
        await token.get();
      },
    });
    defineAsync("poller", { ...eager, onCreate: () => token.get() });
    await registry.start();
    await db.get();
    await pass(1000);
    const info = registry.inspect().singletons.find(({ name }) => name === "db");
    expect([messages(reported), info.dependencies.map(({ name }) => name)]).toEqual([
      [],
      ["token"],
    ]);
  });

  it("reports no cycle where there is none", async () => {
    const pass = fakeTime();
    const { defineAsync, registry, reported } = world();
    const token = defineAsync("token");
    const db = defineAsync("db", {
      onCreate: async () => {
        invalidate(token, await token.get());
        await token.get();
      },
    });
    defineAsync("poller", { ...eager, dependsOn: [db], onCreate: () => token.get() });
    await registry.start();
    await db.get();
    await pass(1000);
    expect(messages(reported)).toEqual([]);
  });

  it("of a healthy dependent is at once, however often its dependency rotates", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const token = defineAsync("token", overlapping);
    const consumer = defineAsync("consumer", { ...eager, onCreate: () => token.get() });
    await registry.start();
    let down = 0;
    for (let round = 0; round < 100; round++) {
      await refresh(token);
      await pass(50);
      if (consumer.state !== "active") down++;
      await pass(850);
    }
    expect(down).toBe(0);
  });

  it("of an overlapping singleton does not wait for its dependents' disposers", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const db = defineAsync("db", { ...eager, ...overlapping });
    await registry.start();
    await defineAsync("report", { onCreate: () => db.get(), onDispose: () => sleep(4000) }).get();
    invalidate(db);
    await pass(100);
    expect(db.state).toBe("active");
  });

  it("ends with a destroy() that comes during its pause", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const feed = defineAsync("feed", eager);
    await registry.start();
    invalidate(feed);
    await settle();
    invalidate(feed);
    await feed.destroy();
    await pass(1000);
    expect(feed.state).not.toBe("active");
  });

  it("of a dependent ends when its dependency has been destroyed", async () => {
    const pass = fakeTime();
    const { defineAsync, registry } = world();
    const db = defineAsync("db", { onDispose: () => sleep(10) });
    defineAsync("consumer", { ...eager, onCreate: () => db.get() });
    await registry.start();
    invalidate(db);
    db.destroy();
    await pass(600_000);
    expect(vi.getTimerCount()).toBe(0);
  });
});

it("a refreshIn that falls due during the creation is not lost while anything drains", async () => {
  // Real timers, since they carry the async context of `create`.
  const { defineAsync, log } = world();
  const other = defineAsync("other", overlapping);
  const lease = await other.acquire();
  await refresh(other);
  let first = true;
  const token = defineAsync("token", {
    async onCreate({ refreshIn }) {
      if (!first) return;
      first = false;
      refreshIn(1);
      await sleep(2);
    },
  });
  await token.get();
  await vi.waitFor(() => expect(log.filter((each) => each === "+token")).toHaveLength(2));
  lease.release();
});

it("a replacement policy that throws does not leave the broken instance in service", async () => {
  const { defineAsync } = world();
  const overlapsOn = () => {
    throw new Error("oops");
  };
  const db = defineAsync("db", {
    replacement: { axis: "replacement", overlaps: true, overlapsOn },
  });
  const broken = await db.get();
  invalidate(db);
  expect(await db.get().catch(() => {})).not.toBe(broken);
});

it("a replacement policy that throws does not leave the teardown of a dependency stuck", async () => {
  const { defineAsync, disposed } = world();
  const overlapsOn = () => {
    throw new Error("oops");
  };
  const db = defineAsync("db", overlapping);
  await defineAsync("repo", {
    onCreate: () => db.get(),
    replacement: { axis: "replacement", overlaps: true, overlapsOn },
  }).get();
  invalidate(db);
  await settle();
  expect(disposed()).toEqual(["repo", "db"]);
});

describe("a try that timed out and never ends", () => {
  it("does not block the recreate of a synchronous dependency for ever", async () => {
    const pass = fakeTime();
    const { define, defineAsync } = world();
    const config = define("config", { doubleCreate: doubleCreate.recreate });
    const db = defineAsync("db", {
      attempt: attempt.timeout(100),
      onCreate: () => config.get() && forever(),
    });
    track(db.get());
    await pass(3_600_000);
    expect(() => config.create()).not.toThrow();
  });
});

it("a sequential refresh keeps the pin of a proxy that is out", async () => {
  const { defineAsync } = world();
  const db = defineAsync("db", { access: access.forwarding, lifetime: lifetime.refCounted() });
  const proxy = await db.get();
  await refresh(db);
  await settle();
  expect(proxy.serial).toBe(2);
});

it("the idle time of an instance ends although a refresh is in flight then", async () => {
  const pass = fakeTime();
  const { defineAsync } = world();
  const token = defineAsync("token", {
    ...overlapping,
    lifetime: lifetime.refCounted({ idleMs: 1000 }),
    onCreate: ({ refreshIn }) => sleep(100).then(() => refreshIn(950)),
  });
  token.with(() => {});
  await pass(600_000);
  expect(token.state).toBe("virgin");
});

it("a lease on a dependent may take a lease on the dependency during a sequential refresh", async () => {
  const pass = fakeTime();
  const { defineAsync, reported } = world();
  const db = defineAsync("db");
  const repo = defineAsync("repo", { onCreate: () => db.get() });
  track(repo.with(() => sleep(10).then(() => db.with(() => {}))));
  await settle();
  track(refresh(db));
  await pass(6000);
  expect(messages(reported)).toEqual([]);
});

describe("a teardown does not lose a node whose disposer another teardown has started", () => {
  it.each(["expiry", "destroy"])(
    "shutdown waits for it, and disposes its dependency: %s",
    async (how) => {
      const pass = fakeTime();
      const { defineAsync, registry, disposed } = world();
      const db = defineAsync("db");
      const session = defineAsync("session", {
        onCreate: ({ expireIn }) => expireIn(how === "expiry" ? 50 : Infinity) ?? db.get(),
        onDispose: () => sleep(100),
      });
      await session.get();
      await defineAsync("server", { onDispose: () => sleep(100) }).get();
      if (how === "destroy") sleep(50).then(() => session.destroy());
      track(registry.shutdown());
      await pass(60_000);
      expect(disposed()).toEqual(["server", "session", "db"]);
    },
  );

  it("a refresh ends although a dependent was invalidated meanwhile", async () => {
    const pass = fakeTime();
    const { defineAsync } = world();
    const db = defineAsync("db");
    const [a, b] = ["a", "b"].map((name) =>
      defineAsync(name, { onCreate: () => db.get(), onDispose: () => sleep(100) }),
    );
    await a.get();
    await b.get();
    track(refresh(db));
    await pass(50);
    invalidate(a);
    const query = track(db.with(() => {}));
    await pass(3_600_000);
    expect([db.state, query.status]).toEqual(["active", "fulfilled"]);
  });
});

it("an invalidation fails no caller of a creation that an abandoned one awaits", async () => {
  const pass = fakeTime();
  const { defineAsync } = world();
  const db = defineAsync("db");
  const repo = defineAsync("repo", { onCreate: () => sleep(20).then(() => db.get()) });
  const service = defineAsync("service", { onCreate: () => db.get().then(() => repo.get()) });
  track(service.get());
  const call = track(repo.get());
  await pass(10);
  invalidate(db);
  await pass(10_000);
  expect(outcome(call)).toBe("fulfilled");
});

it("a request that begins during a sequential refresh is not stalled by it", async () => {
  const pass = fakeTime();
  const { defineAsync, reported } = world();
  const db = defineAsync("db");
  const cache = defineAsync("cache", { onCreate: () => db.get() });
  const service = defineAsync("service", { dependsOn: [cache], onCreate: () => db.get() });
  await service.get();
  cache.with(() => sleep(20));
  await settle();
  track(refresh(db));
  await pass(10);
  track(service.with(() => sleep(30).then(() => cache.with(() => {}))));
  await pass(20_000);
  expect(messages(reported)).toEqual([]);
});

it("a lease on a rebuilt dependent can use one that the refresh has disposed", async () => {
  const pass = fakeTime();
  const { defineAsync, reported } = world();
  const db = defineAsync("db");
  const cache = defineAsync("cache", { onCreate: () => db.get(), onDispose: () => sleep(20) });
  const service = defineAsync("service", { dependsOn: [cache], onCreate: () => db.get() });
  await cache.get();
  track(refresh(db));
  await pass(10);
  const request = track(service.with(() => sleep(30).then(() => cache.with(() => {}))));
  await pass(1000);
  expect([outcome(request), messages(reported), db.peek().serial]).toEqual(["fulfilled", [], 2]);
});

it("a creation that waits for the successor of what it was handed starts again", async () => {
  const pass = fakeTime();
  const { defineAsync } = world();
  const db = defineAsync("db");
  await defineAsync("slow", { onCreate: () => db.get(), onDispose: () => sleep(100) }).get();
  const create = async () => [await db.get(), await sleep(20).then(() => db.get())];
  const service = defineAsync("service", { create, lifetime: lifetime.longevity(1) });
  const request = track(service.get());
  await pass(10);
  invalidate(db);
  await pass(1000);
  expect(request.value.map(({ serial }) => serial)).toEqual([2, 2]);
});

it("a sequential refresh tells its instance to stop only when the dependents have gone", async () => {
  const { defineAsync } = world();
  const stopped = deferred();
  const db = defineAsync("db", { create: ({ closing }) => ({ closing }) });
  await defineAsync("repo", { onCreate: () => db.get(), onDispose: () => stopped.promise }).get();
  const { closing } = db.peek();
  const refreshed = refresh(db);
  expect(closing.aborted).toBe(false);
  stopped.resolve();
  await refreshed;
  expect(closing.aborted).toBe(true);
});

describe("an instance that waits for a dependent to be replaced", () => {
  it("lends no more once shutdown has closed it", async () => {
    const { defineAsync, registry } = world();
    const db = defineAsync("db");
    const metrics = defineAsync("metrics", { lifetime: lifetime.leaky, onCreate: () => db.get() });
    const leases = [await metrics.acquire(), await db.acquire()];
    track(refresh(db));
    const stopped = registry.shutdown();
    expectError(await rejection(db.acquire()), "SHUT_DOWN", "db");
    for (const lease of leases) lease.release();
    await stopped;
  });

  it("lends no more once it is destroyed as a key of a family", async () => {
    const { define, registry } = world();
    const config = define("config");
    const pool = keyed({ registry, name: "pool", create: () => ({ config: config.get() }) })("a");
    const leases = [pool.acquire()];
    const refreshed = refresh(config);
    leases.push(define("repo", { onCreate: () => pool.get() }).acquire());
    pool.acquire().release();
    const destroyed = pool.destroy();
    expectError(thrown(pool.acquire), "IN_USE", pool.name);
    for (const lease of leases) lease.release();
    await Promise.all([refreshed, destroyed]);
  });

  it("lends to that dependent's `closing` listener, when a create asked for the refresh", () => {
    const { define } = world();
    const db = define("db");
    let flushedTo;
    const flush = () => {
      flushedTo = db.with(({ serial }) => serial);
    };
    define("repo", {
      onCreate({ closing }) {
        db.get();
        closing.addEventListener("abort", flush);
      },
    }).get();
    define("migration", { onCreate: () => void refresh(db) }).get();
    expect([flushedTo, db.peek().serial]).toEqual([1, 2]);
  });
});

it.each([
  ["has used", (db) => db.with(() => {}), (db) => db.acquire()],
  ["has a lease on", (db) => db.acquire(), () => {}],
])(
  "the idle time from before a refresh does not end the next instance, which the disposer %s",
  async (_, inDisposer, afterwards) => {
    const pass = fakeTime();
    const db = world().define("db", {
      lifetime: lifetime.refCounted({ idleMs: 100 }),
      replacement: { ...replacement.overlapping, overlapsOn: (cause) => cause === "dispose" },
      onDispose: ({ serial }) => serial === 1 && inDisposer(db),
    });
    db.with(() => {});
    await pass(60);
    await refresh(db);
    afterwards(db);
    await pass(1000);
    expect([db.state, db.peek().serial]).toEqual(["active", 2]);
  },
);

it("an overlapping refresh whose creation is abandoned starts again without waiting for that", async () => {
  const pass = fakeTime();
  const { define, defineAsync } = world();
  const token = define("token");
  let tries = 0;
  const db = defineAsync("db", {
    ...overlapping,
    onCreate: () => ++tries === 2 && token.get() && forever(),
  });
  await db.get();
  const refreshed = track(refresh(db));
  await pass(10);
  invalidate(token);
  await pass(10);
  expect([outcome(refreshed), db.peek().serial]).toEqual(["fulfilled", 2]);
});

it("a replacement policy that throws gets no second instance beside the first", async () => {
  const { defineAsync, log } = world();
  const overlapsOn = () => {
    throw new Error("oops");
  };
  const db = defineAsync("db", { replacement: { ...replacement.overlapping, overlapsOn } });
  await db.get();
  await refresh(db);
  expect(log).toEqual(["+db", "-db", "+db"]);
});

describe("an overlapping pool with a proxy, built on overlapping credentials,", () => {
  function setUp(options) {
    const { defineAsync, log } = world();
    const creds = defineAsync("creds", overlapping);
    const pool = defineAsync("pool", {
      ...overlapping,
      access: access.forwarding,
      onCreate: () => creds.get(),
      ...options,
    });
    return { creds, pool, log };
  }

  it("is not reached through the proxy once the credentials are invalidated", async () => {
    const { creds, pool, log } = setUp();
    const proxy = await pool.get();
    invalidate(creds);
    expectError(
      thrown(() => proxy.serial),
      "NOT_CREATED",
      "pool",
    );
    await settle();
    expect(log).toEqual(["+creds", "+pool", "-pool", "-creds"]);
  });

  it.each([
    ["invalidated", invalidate],
    ["being destroyed", (pool) => track(pool.destroy())],
  ])("is not brought back by their refresh when it is %s", async (_, end) => {
    const { creds, pool, log } = setUp({ deadReference: deadReference.phoenix });
    const lease = await pool.acquire();
    end(pool);
    await refresh(creds);
    lease.release();
    await settle();
    expect(log).toEqual(["+creds", "+pool", "+creds", "-pool", "-creds"]);
  });
});

it("an overlapping invalidation aborts `closing` at once, although a dependent still drains", async () => {
  const { defineAsync } = world();
  const db = defineAsync("db", { ...overlapping, create: ({ closing }) => ({ closing }) });
  await defineAsync("repo", { ...overlapping, onCreate: () => db.get() }).acquire();
  const { closing } = db.peek();
  invalidate(db);
  expect(closing.aborted).toBe(true);
});

it("an overlapping invalidation tells observers why each instance has drained", () => {
  const { define, registry } = world();
  const db = define("db", overlapping);
  define("repo", { ...overlapping, onCreate: () => db.get() }).get();
  const reasons = [];
  registry.observe(({ reason }) => reasons.push(reason));
  invalidate(db);
  expect(reasons).toEqual(["dependency", "invalidated"]);
});
