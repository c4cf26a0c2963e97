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
import { checkModel } from "./check.js";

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

describe("a sequence that once broke a promise", () => {
  const load = () => Promise.all([import("../../src/index.js"), import("../../src/testing.js")]);
  const pause = { do: "pause" };
  const slow = { actions: [pause] };

  /** The model has its own clock. See scenario.js for the notation. */
  const sequence = (name, scenario) =>
    test(name, async () => {
      vi.useRealTimers();

      expect((await checkModel(load, { scenario }))?.report).toBeUndefined();
    });

  sequence("a shutdown waits for a disposer that another teardown starts meanwhile", {
    singletons: [{ dispose: { end: "late" } }, { dispose: slow }],
    steps: [{ on: 1 }, { do: "resetAll" }, { on: 0 }, { do: "shutdown" }],
  });

  sequence("a server still gets its pool when shutdown finds the old pool being disposed", {
    singletons: [
      { dependsOn: [1], dispose: slow },
      { threading: "async", dispose: slow },
    ],
    steps: [
      { on: 0 },
      { on: 1 },
      { do: "invalidate", on: 1 },
      { do: "shutdown" },
      { do: "resume" },
      { on: 1 },
    ],
  });

  sequence("a disposer is refused a phoenix whose last instance has to wait for that disposer", {
    singletons: [
      { threading: "async", create: slow, dispose: { actions: [{ on: 1 }] } },
      { threading: "async", create: slow, deadReference: "phoenix" },
    ],
    steps: [{ on: 1 }, { on: 0 }, { do: "shutdown" }],
  });

  sequence("a shutdown waits for a hold that is taken while an abandoned result is still there", {
    singletons: [
      { threading: "async", create: slow, deadReference: "phoenix", dependsOn: [1] },
      {},
    ],
    steps: [{ on: 0 }, { on: 1 }, { do: "release" }, { do: "shutdown" }],
    listener: "created",
    reaction: { do: "keepAlive" },
  });

  sequence("a shutdown ends although giving up one hold brings another", {
    singletons: [
      {
        create: { actions: [{ do: "shutdown" }] },
        dispose: { actions: [{ do: "keepAlive" }], end: "hang" },
        deadReference: "phoenix",
        replacement: "overlapping",
      },
    ],
    steps: [{ on: 0 }, { on: 0 }, { do: "refresh" }],
  });

  sequence(
    "an overlapping singleton has one creation at a time, also when a teardown has closed it",
    {
      singletons: [
        { threading: "async", create: slow, doubleDestroy: "recreate", replacement: "overlapping" },
      ],
      steps: [{ do: "destroy" }, { do: "create" }],
    },
  );

  sequence("a get() that waited for one instance is given the next, although that is closing", {
    singletons: [
      { create: { actions: [{ on: 1 }] } },
      { threading: "async", create: slow, doubleDestroy: "recreate", deadReference: "phoenix" },
    ],
    steps: [
      { do: "keepAlive" },
      { on: 1 },
      { do: "shutdown" },
      { do: "destroy", on: 1 },
      { on: 0 },
    ],
  });

  sequence("the late refresh of an expired instance leaves its successor alone", {
    singletons: [
      {
        create: { actions: [{ on: 1 }] },
        dispose: { actions: [{ on: 0 }] },
        replacement: "overlapping",
      },
      { create: { expireIn: 10, refreshIn: 3 }, replacement: "overlapping" },
    ],
    steps: [{ on: 0 }, { do: "jump" }],
  });

  sequence("a create() that was refused creates nothing later", {
    singletons: [
      {
        create: { actions: [{ do: "acquire", on: 1 }] },
        dispose: { actions: [{ do: "create", on: 1 }] },
      },
      { threading: "async", doubleCreate: "recreate" },
    ],
    steps: [{ on: 0 }, { do: "override", on: 1 }],
  });

  sequence("the disposer of an abandoned result gets the next instance of what is replaced", {
    singletons: [
      { threading: "async", create: slow, scope: "versioned(1)", registry: 1 },
      { threading: "async", create: slow, dispose: { actions: [{ on: 0 }] } },
    ],
    steps: [
      { on: 1 },
      { do: "shutdown", on: 1 },
      { do: "resume" },
      { do: "redefine", changes: { scope: "versioned(2)" } },
      { on: 0 },
    ],
  });

  sequence("an eager rebuild is no dependency of the create that caused it", {
    singletons: [
      { creation: "eager", create: { actions: [{ on: 1 }] } },
      { threading: "async", create: { actions: [pause, { do: "spoil" }] } },
    ],
    steps: [{ do: "start" }],
  });

  sequence("the arguments of a creation are kept if a redefinition moves it to another registry", {
    singletons: [{ threading: "async", create: slow, creation: "explicit", scope: "versioned(3)" }],
    steps: [
      { do: "create" },
      { do: "redefine", changes: { registry: 1, scope: "versioned(2)" } },
      { do: "resume" },
      { do: "with" },
    ],
  });

  sequence("resetAll() stops waiting for a hold when the creation that it covered has failed", {
    singletons: [{ threading: "async", create: { ...slow, end: "throw" } }],
    steps: [
      { do: "keepAlive" },
      { on: 0 },
      { do: "resetAll" },
      { do: "resume" },
      { do: "release" },
    ],
  });

  sequence("the current instance stays when a dependency of its successor alone is destroyed", {
    singletons: [{ threading: "async", replacement: "overlapping", scope: "global" }, {}],
    steps: [
      { on: 0 },
      { do: "redefine", changes: { create: { actions: [{ on: 1 }, pause] } } },
      { do: "refresh" },
      { do: "destroy", on: 1 },
    ],
  });

  sequence("the idle time of an old version does not end its overlapping successor", {
    singletons: [
      {
        creation: "eager",
        lifetime: "refCounted(10)",
        replacement: "overlapping",
        scope: "global",
      },
    ],
    steps: [
      { do: "with" },
      { do: "redefine", changes: { lifetime: "leaky", scope: "versioned(1)" } },
      { do: "start" },
    ],
  });

  sequence("a destroy() ends the leases that an instance still gave during its refresh", {
    singletons: [{ create: { actions: [{ on: 1 }] }, dispose: slow }, {}],
    steps: [{ on: 0 }, { do: "refresh", on: 1 }, { do: "destroy", on: 1 }, { do: "with", on: 1 }],
  });

  sequence("so does a destroy() that waits in line behind that refresh", {
    singletons: [{ create: { actions: [{ on: 1 }] } }, {}],
    steps: [
      { do: "with", pauses: true },
      { do: "refresh", on: 1 },
      { do: "destroy", on: 1 },
      { do: "with", on: 1 },
    ],
  });

  sequence("a disposer does not wait, through a creation, for a line that its teardown holds", {
    singletons: [
      { threading: "async", create: { actions: [{ on: 1 }] } },
      { threading: "async", create: { actions: [{ on: 2 }], end: "abort" } },
      { create: { expireIn: 1 }, dispose: { actions: [{ on: 0 }] } },
    ],
    steps: [{ on: 0 }],
  });

  sequence("an instance does not go idle while a caller's create() is replacing it", {
    singletons: [
      {
        create: { actions: [{ caught: true }] },
        creation: "eager",
        lifetime: "refCounted(0)",
        doubleCreate: "recreate",
        replacement: "overlapping",
      },
    ],
    steps: [{ do: "start" }, { do: "create" }],
  });

  sequence("an abandoned result does not wait for a timed-out try that needs its successor", {
    singletons: [
      { threading: "async", attempt: ["timeout"], create: { actions: [pause, { on: 1 }] } },
      { threading: "async", deadReference: "phoenix", create: slow },
    ],
    steps: [{ on: 0 }, { do: "tick" }, { on: 1 }],
    interrupted: true,
  });

  sequence("a disposer in line for a lock is not given an instance that became invalid", {
    singletons: [{ dispose: { actions: [{ do: "with", on: 1 }] } }, { threading: "exclusive" }],
    steps: [
      { do: "with", on: 1, pauses: true },
      { on: 0 },
      { do: "refresh", on: 1 },
      { do: "destroy" },
      { do: "invalidate", on: 1 },
    ],
  });

  sequence("a caller in line for a lock is refused by a newer, synchronous definition", {
    singletons: [{ threading: "exclusive", scope: "global" }],
    steps: [
      { do: "with", pauses: true },
      { do: "with" },
      { do: "redefine", changes: { threading: "single", creation: "explicit" } },
      { do: "invalidate" },
    ],
  });

  sequence("a destroy() stops waiting for a hold that has passed to the next instance", {
    singletons: [{ replacement: "overlapping" }],
    steps: [{ do: "keepAlive" }, { on: 0 }, { do: "create" }, { do: "create" }, { do: "release" }],
    listener: "created",
    reaction: { do: "destroy" },
  });

  sequence("a disposer's deadlock is seen also if only another registry has a policy that waits", {
    singletons: [
      { registry: 1, dispose: { actions: [pause, { on: 1 }] } },
      { threading: "async", create: { actions: [{ do: "refresh", on: 0 }] } },
    ],
    steps: [{ on: 0 }, { do: "refresh" }],
  });

  sequence(
    "the disposer of a timed-out try's result is not held back by a teardown that awaits it",
    {
      singletons: [
        { create: { actions: [{ on: 1 }] }, threading: "async" },
        {
          create: { actions: [pause] },
          dispose: { actions: [{ on: 0 }] },
          threading: "async",
          attempt: ["retry", "timeout"],
        },
      ],
      steps: [{ on: 0 }, { do: "tick" }, { do: "destroy", on: 1 }],
    },
  );

  sequence("a dependent goes first if a newer definition handed it what the older gave as a view", {
    singletons: [
      { create: { actions: [{ on: 1 }] }, threading: "async" },
      { threading: "exclusive", scope: "global" },
    ],
    steps: [
      { on: 1 },
      { do: "redefine", on: 1, changes: { threading: "async" } },
      { on: 0 },
      { do: "invalidate", on: 1 },
    ],
  });

  sequence("an idle time that a refresh carries over ends when its disposer brings a dependent", {
    singletons: [
      { create: { watches: true, expireIn: 8 }, dispose: { actions: [{ on: 1 }] }, dependsOn: [1] },
      { create: { refreshIn: 3 }, lifetime: "refCounted(10)" },
    ],
    steps: [{}],
    listener: "disposed",
    reaction: {},
  });

  sequence("a dependent stays if a newer definition gave it a view of the older one's instance", {
    singletons: [
      { create: { actions: [{ on: 1 }], watches: true } },
      { create: { refreshIn: 0 }, scope: "global" },
    ],
    steps: [{ on: 1 }, { do: "redefine", on: 1, changes: { threading: "exclusive" } }, {}],
  });

  sequence("the failure of a synchronous creation is reported if its refresh() was cancelled", {
    singletons: [
      { create: { actions: [{ on: 1 }], end: "throw" } },
      {
        create: { actions: [pause, { do: "refresh" }] },
        deadReference: "phoenix",
        threading: "async",
      },
    ],
    steps: [{}],
    listener: "none",
    interrupted: true,
  });

  sequence("a replacement waits for the disposer of a failed try that was handed the instance", {
    singletons: [
      { create: { actions: [{ on: 2 }, { do: "spoil", on: 1 }], watches: true } },
      { create: { actions: [{}] }, dispose: { end: "hang" } },
      { create: { refreshIn: 0 } },
    ],
    steps: [{ on: 1 }],
  });

  sequence("a deadlock is seen through a node that two teardowns have marked", {
    singletons: [
      { create: { actions: [{ on: 1 }] }, dispose: { actions: [{ on: 3 }] }, lifetime: "leaky" },
      { dependsOn: [3] },
      { dispose: { actions: [{ do: "create", on: 4 }, { on: 3 }] } },
      {
        create: { actions: [pause] },
        dispose: { actions: [pause] },
        deadReference: "phoenix",
        threading: "async",
        dependsOn: [4],
      },
      { doubleCreate: "recreate", threading: "async" },
    ],
    steps: [
      {},
      { on: 2 },
      { do: "shutdown" },
      { do: "resume" },
      { on: 3 },
      { do: "resume" },
      { do: "create", on: 2 },
      { do: "destroy", on: 2 },
    ],
  });

  sequence(
    "a recreate does not take an invalid instance from under the creation that asks for it",
    {
      singletons: [
        { create: { actions: [{ on: 1 }, { do: "create", on: 2 }] }, threading: "async" },
        { create: { actions: [{ on: 2 }] } },
        { doubleCreate: "recreate", threading: "async" },
      ],
      steps: [{ nextAfter: 0 }, { do: "invalidate", on: 1 }],
    },
  );

  sequence("a concurrent shutdown sees a disposer wait for what has a higher longevity", {
    singletons: [
      { dispose: { actions: [{ on: 1 }] }, lifetime: "longevity(-1)" },
      { create: { actions: [pause] }, deadReference: "phoenix", threading: "async" },
    ],
    steps: [{ on: 1 }, { do: "shutdown", concurrent: true }, {}],
  });

  sequence("the result of a synchronous create that ran past the deadline is disposed", {
    singletons: [
      {
        create: { actions: [{ on: 1, caught: true }] },
        dispose: { end: "late" },
        deadReference: "phoenix",
      },
      { create: { end: "throw" } },
    ],
    steps: [{}, { do: "shutdown", deadlineMs: 0 }, { do: "refresh" }],
  });

  sequence("a disposer is not held back when the creation that it awaits starts again", {
    singletons: [
      { doubleCreate: "recreate", threading: "async" },
      { create: { actions: [{}, { do: "create" }] }, threading: "async" },
      { create: { actions: [{}] }, dispose: { actions: [{ on: 1 }] } },
    ],
    steps: [{ on: 2 }, { do: "create" }],
  });

  sequence("a destroy() waits for the disposer of a try that fails meanwhile", {
    singletons: [
      { create: { actions: [{ on: 1 }] } },
      { create: { actions: [{ on: 2 }] }, dispose: { end: "abort" } },
      {
        create: {
          actions: [
            { do: "destroy", on: 1 },
            { do: "spoil", on: 1 },
          ],
        },
      },
    ],
    steps: [{}],
  });

  sequence("a disposer's deadlock with another registry is seen at shutdown", {
    singletons: [
      { dispose: { actions: [{ on: 1 }, { do: "create", on: 1 }] }, dependsOn: [1] },
      { doubleCreate: "recreate", threading: "async", registry: 1 },
    ],
    steps: [{}],
  });

  sequence("a deadlock is seen through a recreate that waits for a successor", {
    singletons: [
      {
        create: { actions: [pause, { do: "create", on: 1 }] },
        lifetime: "longevity(-1)",
        deadReference: "phoenix",
        threading: "async",
      },
      {
        create: { actions: [{ do: "refresh", caught: true }] },
        dispose: { actions: [{}] },
        doubleCreate: "recreate",
        threading: "async",
        replacement: "overlapping",
      },
    ],
    steps: [{}],
    interrupted: true,
  });

  sequence("a disposer's deadlock is seen when the creation that it awaits starts again", {
    singletons: [
      { create: { actions: [{ on: 2 }] }, dispose: { actions: [{ on: 1 }] } },
      { create: { actions: [pause, { do: "create", on: 2, caught: true }] }, threading: "async" },
      { doubleCreate: "recreate", threading: "async" },
    ],
    steps: [{}, { do: "create", on: 2 }],
  });

  sequence(
    "a lease that arrives after the deadline does not wait for the lock of a disposed instance",
    {
      singletons: [
        {
          create: { actions: [{ do: "with", on: 1, pauses: true }], end: "late", onAbort: {} },
          deadReference: "phoenix",
          threading: "async",
        },
        { dispose: { actions: [pause] }, threading: "exclusive" },
      ],
      steps: [{}, { do: "shutdown", deadlineMs: 0 }],
      picks: [1],
    },
  );

  sequence("the calls of a creation that destroy() awaits are not rejected without an error", {
    singletons: [
      { create: { actions: [pause, { on: 1 }] }, threading: "async", dependsOn: [1] },
      {
        create: { actions: [{ on: 2, unawaited: true }], end: "late" },
        doubleDestroy: "recreate",
        threading: "async",
      },
      { create: { end: "late" }, threading: "async" },
    ],
    steps: [{}, { do: "destroy", on: 1 }],
  });

  sequence("a teardown that a listener of a new dependent lets go on does not end early", {
    singletons: [
      {
        create: { actions: [{ do: "acquire", on: 1 }], end: "hang", times: 1 },
        threading: "async",
        dependsOn: [1],
      },
      {},
    ],
    steps: [{}, { do: "destroy", on: 1 }, {}],
    listener: "created",
    reaction: { do: "release" },
  });

  sequence("the disposer of an abandoned result may wait for another abandoned creation", {
    singletons: [
      {
        create: { actions: [pause, pause, pause] },
        dispose: { actions: [{ do: "create", on: 2 }] },
        threading: "async",
      },
      { create: { actions: [{ on: 2 }] }, creation: "explicit", threading: "async" },
      {
        create: { actions: [{ on: 1 }] },
        deadReference: "phoenix",
        threading: "async",
        attempt: ["retry"],
      },
    ],
    steps: [
      { do: "create", on: 1 },
      { do: "destroy", on: 2 },
      { do: "create", on: 2 },
      {},
      { do: "tick" },
      { do: "resume" },
      { do: "resume" },
      { do: "resume", nextAfter: 0 },
    ],
    interrupted: true,
  });

  sequence("the disposer of a spoilt result does not have its own dependency replaced", {
    singletons: [
      {
        create: { expireIn: 0 },
        dispose: { actions: [{ on: 1 }] },
        threading: "async",
        dependsOn: [1],
      },
      { scope: "global" },
    ],
    steps: [{}, { nextAfter: 0 }, { do: "redefine", on: 1, changes: { scope: "versioned(2)" } }],
  });

  sequence("the disposer of a late result can revive a phoenix whose own result comes later", {
    singletons: [
      {
        create: { actions: [{ do: "pause" }] },
        dispose: { actions: [{ on: 1 }] },
        threading: "async",
      },
      {
        create: { actions: [{ do: "pause" }, { do: "pause" }] },
        deadReference: "phoenix",
        threading: "async",
      },
    ],
    steps: [{ on: 1 }, {}],
    interrupted: true,
  });

  sequence("a late result does not wait behind a newer creation that needs it gone", {
    singletons: [
      { dispose: { actions: [{ on: 1 }] } },
      { create: { actions: [{ on: 2 }] }, lifetime: "longevity(-1)", threading: "async" },
      { create: { actions: [{ do: "pause" }] }, threading: "async", scope: "versioned(3)" },
    ],
    steps: [
      { do: "redefine", on: 2, changes: { deadReference: "phoenix" } },
      { on: 2 },
      {},
      { do: "shutdown", concurrent: true },
    ],
  });

  sequence("a late result does not wait for a disposer that another teardown has started", {
    singletons: [
      {
        create: { actions: [{ do: "pause" }] },
        dispose: { actions: [{ on: 1 }] },
        doubleDestroy: "recreate",
        threading: "async",
      },
      { create: { actions: [{ do: "pause" }] }, deadReference: "phoenix", threading: "async" },
    ],
    steps: [{ do: "destroy" }, { on: 1 }],
    interrupted: true,
  });

  sequence("shutdown goes on past a held singleton that is redefined as leaky", {
    singletons: [
      { scope: "global", dependsOn: [1] },
      { create: { actions: [{ on: 2 }] } },
      { create: { actions: [{ do: "shutdown" }] }, threading: "async" },
    ],
    steps: [
      { on: 1 },
      { do: "keepAlive" },
      { do: "create", on: 1 },
      { do: "redefine", changes: { lifetime: "leaky" } },
    ],
    interrupted: true,
  });

  sequence("a creation that the disposer of a spoilt result awaits starts again", {
    singletons: [
      {
        create: { onAbort: { do: "invalidate", on: 2 }, expireIn: 0 },
        dispose: { actions: [{ on: 1 }] },
        threading: "async",
      },
      { create: { actions: [{ on: 2 }] }, deadReference: "phoenix", threading: "async" },
      {},
    ],
    steps: [{ nextAfter: 0 }],
    interrupted: true,
  });

  sequence("the disposer of an abandoned result is not the one to lose its call in a deadlock", {
    singletons: [
      { threading: "async", create: { actions: [{ on: 1, caught: true }] } },
      {
        threading: "async",
        create: slow,
        dispose: { actions: [{ on: 0 }] },
        scope: "versioned(1)",
      },
    ],
    steps: [{ on: 1 }, { do: "redefine", on: 1, changes: { scope: "versioned(3)" } }, { on: 1 }],
  });

  sequence("a create that awaits its own refresh() is refused", {
    singletons: [{ threading: "async", create: { actions: [{ do: "refresh" }] } }],
    steps: [{ on: 0 }],
  });

  sequence("a refresh() that comes during a synchronous creation settles", {
    singletons: [{ create: { actions: [{ on: 1 }] } }, {}],
    steps: [{ on: 0 }],
    listener: "created",
    reaction: { do: "refresh" },
  });

  sequence("an overlapping refresh does not make an instance with a dependent idle", {
    singletons: [{ dependsOn: [1] }, { lifetime: "refCounted(10)", replacement: "overlapping" }],
    steps: [{ on: 0 }, { do: "with", on: 1 }, { do: "refresh", on: 1 }],
  });

  sequence("a synchronous with() leaves no lease behind when a listener overtakes it", {
    singletons: [{}],
    steps: [{ do: "with" }],
    listener: "created",
    reaction: { do: "invalidate" },
  });

  sequence("refreshIn() does not spin when it falls due in an overridden creation", {
    singletons: [{ threading: "async", create: { ...slow, refreshIn: 3 } }],
    steps: [{ on: 0 }, { do: "override" }, { do: "tick" }],
  });

  sequence("a synchronous creation does not begin while a stillborn result is being disposed", {
    singletons: [{ create: { actions: [{ do: "spoil" }] }, dispose: slow }],
    steps: [{ on: 0 }, { on: 0 }],
  });

  sequence("a destroy() waits for the disposer of a result that was abandoned and invalidated", {
    singletons: [{ create: { actions: [{ do: "destroy" }, { do: "spoil" }] }, dispose: slow }],
    steps: [{ on: 0 }],
  });
});
