// What the model has found, each reduced to its smallest form.
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import {
  access,
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  lifetime,
  scope,
  singleton,
  threading,
} from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";

let registry;
let names = 0;

beforeEach(() => {
  vi.useFakeTimers();
  registry = createRegistry();
});

afterEach(() => {
  vi.useRealTimers();
});

const newInstance = () => ({ disposed: false });
const uniqueName = () => `regression-${++names}`;
const settle = () => vi.advanceTimersByTimeAsync(0);
const withCode = (code) => expect.objectContaining({ code });

/** A singleton whose instances say whether they have been disposed. */
function define(options) {
  return singleton({
    registry,
    create: newInstance,
    dispose(instance) {
      instance.disposed = true;
    },
    ...options,
  });
}

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

describe("a synchronous creation", () => {
  test("is not handed out after a listener has destroyed it", () => {
    const log = define();
    registry.observe(({ type }) => type === "created" && log.destroy());

    expect(log.get).toThrow(withCode("DEAD_REFERENCE"));
  });

  test("reaches the disposer that revived it before an overlapping shutdown takes it", async () => {
    const flushing = gate();
    let disposedWhenUsed;
    const db = define({
      dispose() {
        disposedWhenUsed = log.get().disposed;
      },
    });
    const log = define({
      deadReference: deadReference.phoenix,
      dependsOn: [db],
      dispose(instance) {
        instance.disposed = true;
        return flushing.opened;
      },
    });
    db.get();
    log.get();

    const teardowns = [db.destroy(), registry.shutdown()];
    flushing.open();
    await Promise.allSettled(teardowns);

    expect(disposedWhenUsed).toBe(false);
  });
});

describe("a replacement from within a creation", () => {
  test("is refused if a creation that waits for it holds the old instance", () => {
    const config = define({ doubleCreate: doubleCreate.recreate });
    const reloader = define({ create: () => config.create() });
    const app = define({ create: () => [config.get(), reloader.get()] });

    expect(app.get).toThrow(withCode("IN_USE"));
    expect(config.peek().disposed).toBe(false);
  });

  test("leaves a creation the version that it has already been given", async () => {
    const name = uniqueName();
    const loading = gate();
    const config = define({ name, scope: scope.versioned(1) });
    const app = define({
      threading: threading.async,
      async create() {
        const first = config.get();
        await loading.opened;
        return { first, second: config.get() };
      },
    });

    const pending = app.get();
    define({ name, scope: scope.versioned(2) });
    loading.open();
    const { first, second } = await pending;

    expect(second).toBe(first);
    expect(first.disposed).toBe(false);
  });

  test("gives the new version, not the old one that a lease keeps waiting", async () => {
    const shared = { name: uniqueName(), threading: threading.async };
    const db = define({ ...shared, scope: scope.versioned(1) });
    const lease = await db.acquire();
    define({ ...shared, scope: scope.versioned(2) });
    const app = define({
      threading: threading.async,
      create: async () => ({ db: await db.get() }),
    });

    const pending = app.get();
    await settle();
    lease.release();
    await settle();

    expect((await pending).db).toEqual({ disposed: false });
  });

  test("leaves that creation's dependents alone, also if it fails meanwhile", async () => {
    const shared = { name: uniqueName(), threading: threading.async };
    const db = define({ ...shared, scope: scope.versioned(1) });
    const lease = await db.acquire();
    define({ ...shared, scope: scope.versioned(2) });
    const cache = define({
      threading: threading.async,
      dependsOn: [db],
      create: () => db.with((instance) => ({ db: instance }), { timeoutMs: 0 }),
    });
    const app = define({ dependsOn: [cache] }).get();
    const failed = expect(cache.get()).rejects.toEqual(withCode("TIMEOUT"));
    await settle();
    await failed;

    lease.release();
    await settle();

    expect([lease.value.disposed, app.disposed]).toEqual([true, false]);
    expect((await cache.get()).db).toEqual({ disposed: false });
  });
});

describe("a redefinition", () => {
  test("to forwarding does not spare the dependents that hold the instance itself", () => {
    const shared = { name: uniqueName(), scope: scope.global, doubleCreate: doubleCreate.recreate };
    const config = define(shared);
    const app = define({ create: () => ({ config: config.get() }) });
    app.get();

    define({ ...shared, access: access.forwarding }).create();

    expect(app.state).toBe("virgin");
  });

  test("in another registry is not destroyed by the teardown of the first", async () => {
    const shared = { name: uniqueName(), scope: scope.global };
    define(shared).get();
    const moved = define({ ...shared, registry: createRegistry() });

    await resetAll(registry);

    expect(moved.state).toBe("virgin");
  });
});

test("a destroy() whose own creation fails still reports the disposers that failed", async () => {
  const refused = new Error("cannot connect");
  const stuck = new Error("cannot close");
  const db = define({
    threading: threading.async,
    doubleDestroy: doubleDestroy.recreate,
    create: () => Promise.reject(refused),
  });
  define({ dependsOn: [db], dispose: () => Promise.reject(stuck) }).get();

  const { errors } = await db.destroy().catch((error) => error);

  expect(errors).toEqual([refused, expect.objectContaining({ cause: stuck })]);
});

test("a get() whose creation is abandoned before its first await gets the next instance", async () => {
  const config = define();
  const app = define({
    threading: threading.async,
    async create() {
      const settings = config.get();
      if (settings !== "fake") override(config, "fake");
      return { settings };
    },
  });

  const answered = vi.fn();
  app.get().then(answered);
  await settle();

  expect(answered).toHaveBeenCalledWith({ settings: "fake" });
});

test("destroy() leaves a former dependent that the next instance has come to need", async () => {
  const connecting = gate();
  const metrics = define({
    create: () => ({ disposed: false, queue: queue.get().catch(() => {}) }),
  });
  const queue = define({
    threading: threading.async,
    create: async () => ({ db: await db.get() }),
  });
  const db = define({
    threading: threading.async,
    dependsOn: [metrics],
    create: () => connecting.opened.then(newInstance),
  });
  queue.get().catch(() => {});
  const destroyed = db.destroy();
  await settle();
  // Through the queue, which the teardown has yet to pass, this one is drawn into it.
  const counters = metrics.get();
  await settle();

  const recreated = db.create();
  connecting.open();
  await Promise.all([destroyed, recreated]);

  expect(counters.disposed).toBe(false);
});

test("a recreate that a disposer began does not spare that singleton's next instance", async () => {
  const db = define({ threading: threading.async, doubleCreate: doubleCreate.recreate });
  const app = define({
    threading: threading.async,
    create: () => db.get(),
    dispose: () => db.create().catch(() => {}),
  });
  await app.get();
  const lease = await db.acquire();
  await override(db, "fake");
  app.get();
  await settle();
  const disposed = [];
  registry.observe((event) => event.type === "disposed" && disposed.push(event.singleton));

  lease.release();
  await settle();

  expect(disposed).toEqual([app.name, db.name]);
});

test("resolving get() with a forwarding proxy is no use of the singleton", async () => {
  const shared = { name: uniqueName(), access: access.forwarding };
  const client = define({ ...shared, scope: scope.versioned(1), threading: threading.async });
  const calls = [client.get(), client.get()];

  define({ ...shared, scope: scope.versioned(2) });
  const [first, second] = await Promise.all(calls);

  expect(second === first).toBe(true);
});

test("destroy() takes a dependent created meanwhile behind a singleton it has got past", async () => {
  const db = define();
  const neverCreated = define({ dependsOn: [db] });
  const app = define({ dependsOn: [neverCreated] });
  const hold = app.keepAlive();
  const lease = db.acquire();
  const destroyed = db.destroy();

  const server = app.get();
  hold.release();
  lease.release();
  await destroyed;

  expect(server.disposed).toBe(true);
});

test("shutdown counts a late dependent through a leaky singleton it has got past", async () => {
  const disposed = [];
  const db = define({ dispose: () => disposed.push("db") });
  const pool = define({ lifetime: lifetime.leaky, dependsOn: [db] });
  const app = define({
    lifetime: lifetime.longevity(1),
    dependsOn: [pool],
    dispose: () => disposed.push("app"),
  });
  pool.get();
  const lease = db.acquire();
  const stopped = registry.shutdown();

  app.get();
  lease.release();
  await stopped;

  expect(disposed).toEqual(["app", "db"]);
});

describe("the next instance comes to need a former dependent", () => {
  /**
   * `cache` is drawn into the teardown of `db` by a creation, which then fails. So `db` goes first,
   * and the teardown is left waiting for the lease on `cache`.
   */
  async function destroyDb(use = (cache) => cache.get(), options = () => ({})) {
    let usesCache = false;
    const db = define({
      name: "db",
      lifetime: lifetime.longevity(-1),
      create: () => ({ disposed: false, cache: usesCache && use(cache) }),
      ...options(() => usesCache && cache),
    });
    const connecting = gate();
    const failing = define({
      threading: threading.async,
      create: () => Promise.all([db.get(), connecting.opened]),
    });
    const cache = define({ name: "cache", dependsOn: [failing] });
    const cacheLease = cache.acquire();
    const userLease = define({ dependsOn: [cache] }).acquire();
    failing.get().catch(() => {});
    const destroyed = db.destroy();
    connecting.open(Promise.reject(new Error("refused")));
    await settle();
    userLease.release();
    expect([db.state, cache.state]).toEqual(["destroyed", "destroying"]);
    usesCache = true;
    const disposed = [];
    registry.observe((event) => event.type === "disposed" && disposed.push(event.singleton));
    return { db, cache, cacheLease, destroyed, disposed };
  }

  test("and goes before it", async () => {
    const { db, cacheLease, destroyed, disposed } = await destroyDb();
    db.create();

    cacheLease.release();
    await destroyed;

    expect(disposed).toEqual(["db", "cache"]);
  });

  test("and goes before it if another destroy() is after that one", async () => {
    const { db, cache, cacheLease, destroyed, disposed } = await destroyDb();
    db.create();
    const dbLease = db.acquire();
    const cacheDestroyed = cache.destroy();

    cacheLease.release();
    dbLease.release();
    await Promise.all([destroyed, cacheDestroyed]);

    expect(disposed).toEqual(["db", "cache"]);
  });

  test("and goes before it, also through another singleton", async () => {
    const through = (cache) => define({ name: "helper", create: () => [cache.get()] }).get();
    const { db, cacheLease, destroyed, disposed } = await destroyDb(through);
    db.create();

    cacheLease.release();
    await destroyed;

    expect(disposed).toEqual(["db", "helper", "cache"]);
  });

  test("and then goes after its own dependents, also one created during its wait", async () => {
    const { db, cacheLease, destroyed, disposed } = await destroyDb();
    const [early, late] = ["early", "late"].map((name) => define({ name, create: () => db.get() }));
    db.create();
    const dbLease = db.acquire();
    early.get();

    cacheLease.release();
    late.get();
    dbLease.release();
    await destroyed;

    expect(disposed).toEqual(["early", "late", "db", "cache"]);
  });

  test("and then goes after a dependent that was there before it", async () => {
    const { db, cacheLease, destroyed, disposed } = await destroyDb();
    define({ name: "app", dependsOn: [db] }).get();
    db.create();

    cacheLease.release();
    await destroyed;

    expect(disposed).toEqual(["app", "db", "cache"]);
  });

  test("by declaration alone, and the dependents behind it go first", async () => {
    const declaring = (cache) => ({ dependsOn: () => (cache() ? [cache()] : []) });
    const { db, cacheLease, destroyed, disposed } = await destroyDb(undefined, declaring);
    define({ name: "app", dependsOn: [db] }).get();

    cacheLease.release();
    await destroyed;

    expect(disposed).toEqual(["app", "cache"]);
  });

  test("and endless revival along the reversed edge is cut off", async () => {
    let revivals = 0;
    // Bounded, so that a failure of this test is no hang.
    const part = {
      create: () => ({ cache: cache.get() }),
      dispose: () => revivals < 999 && db.get(),
    };
    const parts = [define(part), define(part)];
    const { db, cache, cacheLease, destroyed } = await destroyDb(() => parts[revivals++ % 2].get());
    db.create();

    cacheLease.release();

    expect((await destroyed.catch((error) => error))?.message).toContain("endlessly");
    expect(cache.state).toBe("virgin");
  });
});

test("a start() that resetAll() has interrupted creates nothing afterwards", async () => {
  const slow = define({
    creation: creation.eager,
    threading: threading.async,
    create: ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
    dispose() {},
  });
  const between = define({ dependsOn: [slow] });
  const app = define({ creation: creation.eager, dependsOn: [between] });
  const started = registry.start().catch((error) => error);

  await resetAll(registry);

  expect((await started).errors).toEqual([withCode("SHUT_DOWN"), withCode("SHUT_DOWN")]);
  expect(app.state).toBe("virgin");
});

test("a lease that timed out in line for the lock does not hold up the teardown again", async () => {
  const db = define({ threading: threading.exclusive });
  const first = await db.acquire();
  const inLine = db.acquire();
  const outcome = db.destroy({ timeoutMs: 100 }).catch((error) => error);
  await settle();
  const closing = gate();
  define({ dependsOn: [db], dispose: () => closing.opened }).get();
  await vi.advanceTimersByTimeAsync(100);

  first.release();
  const { value } = await inLine;
  closing.open();

  expect((await outcome).errors).toEqual([withCode("TIMEOUT")]);
  expect(value.disposed).toBe(true);
});
