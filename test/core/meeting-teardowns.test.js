// What a teardown does about other teardowns, and about the calls and instances that come meanwhile.
import { describe, expect, it } from "vitest";
import {
  deadReference,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  scope,
} from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { teardownFailures } from "../support/errors.js";
import { uniqueName, world } from "../support/world.js";

const recreating = { doubleCreate: doubleCreate.recreate };

describe("two teardowns", () => {
  it("do not overlap: a dependent that a replacement has spared waits for its disposer", async () => {
    const { define, registry, disposed } = world();
    const closed = deferred();
    const db = define("db", { onDispose: () => closed.promise });
    db.get();
    define("service", { dependsOn: [db] }).get();
    invalidate(db);

    const done = registry.shutdown();
    expect(disposed()).toEqual(["db"]);

    closed.resolve();
    await done;
    expect(disposed()).toEqual(["db", "service"]);
  });

  it("do not overlap: shutdown next waits for a disposer that has begun meanwhile", async () => {
    const { define, registry, disposed } = world();
    const flushed = deferred();
    const log = define("log", {
      lifetime: lifetime.longevity(1),
      onDispose: () => flushed.promise,
    });
    log.get();
    define("cache").get();
    const lease = define("server").acquire();

    const teardowns = [registry.shutdown(), log.destroy()];
    lease.release();
    expect(disposed()).not.toContain("cache");

    flushed.resolve();
    await Promise.all(teardowns);
  });

  it("let a disposer have what it creates before either disposes that", async () => {
    const { define, registry, log } = world();
    const audit = define("audit", { lifetime: lifetime.longevity(-1) });
    const db = define("db", { onDispose: () => log.push(`wrote to ${audit.get().name}`) });
    const lease = db.acquire();

    const teardowns = [db.destroy(), registry.shutdown({ concurrent: true })];
    lease.release();
    await Promise.all(teardowns);

    expect(log.slice(-2)).toEqual(["wrote to audit", "-audit"]);
  });

  it("do not overlap: shutdown first waits for a disposer that is running", async () => {
    const { define, registry, disposed } = world();
    const flushed = deferred();
    const log = define("log", {
      lifetime: lifetime.longevity(1),
      onDispose: () => flushed.promise,
    });
    log.get();
    define("cache").get();

    const teardowns = [log.destroy(), registry.shutdown()];
    await settle();
    expect(disposed()).toEqual(["log"]);

    flushed.resolve();
    await Promise.all(teardowns);
    expect(disposed()).toEqual(["log", "cache"]);
  });

  it("leave the time limit to the destroy(), if the other is a replacement", async () => {
    const pass = fakeTime();
    const { define } = world();
    const flushed = deferred();
    const db = define("db");
    const queue = define("queue", { onCreate: () => db.get(), onDispose: () => flushed.promise });
    queue.get();

    const destroyed = track(queue.destroy({ timeoutMs: 60_000 }));
    invalidate(db);
    await pass(59_000);
    flushed.resolve();
    await settle();

    expect(destroyed.status).toBe("fulfilled");
  });

  it("keep a shared dependent from being rebuilt until the later one has ended", async () => {
    const { define, defineAsync, log } = world();
    const [serviceStopped, workerStopped] = [deferred(), deferred()];
    const cache = defineAsync("cache", recreating);
    const db = defineAsync("db", recreating);
    const service = defineAsync("service", {
      dependsOn: [cache, db],
      onDispose: () => serviceStopped.promise,
    });
    await Promise.all([cache.get(), db.get()]);
    define("worker", { dependsOn: [db], onDispose: () => workerStopped.promise }).get();
    await service.get();

    const calls = [cache.create(), db.create(), service.get()];
    serviceStopped.resolve();
    await settle();
    workerStopped.resolve();
    await Promise.all(calls);

    expect(log.lastIndexOf("+service")).toBeGreaterThan(log.indexOf("-db"));
    expect(service.peek().serial).toBe(2);
  });
});

describe("a get() that is queued behind a recreate", () => {
  it("is served when the recreate waits for a lease on a dependent", async () => {
    const { define, defineGated } = world();
    const { handle: db, gate } = defineGated("db", recreating);
    const service = define("service", { dependsOn: [db] });

    const calls = [db.create("old"), db.create("new")];
    const request = track(service.with(() => db.get()));
    gate.resolve();
    await settle();

    expect(request.value).toMatchObject({ args: ["old"] });
    await Promise.all(calls);
  });

  it("is served when another teardown waits for a lease on the instance", async () => {
    const { define, defineGated } = world();
    const config = define("config");
    config.get();
    const { handle: db, gate } = defineGated("db", { ...recreating, dependsOn: [config] });

    const leased = db.acquire();
    const recreated = db.create("new");
    const queued = track(db.get());
    gate.resolve();
    const lease = await leased;
    const destroyed = config.destroy();
    await settle();

    expect(queued.value).toBe(lease.value);
    lease.release();
    await Promise.all([destroyed, recreated]);
  });
});

describe("a dependent that is kept from being rebuilt", () => {
  it("stays so during the wait for a latecomer that does not need it", async () => {
    const { define, defineAsync } = world();
    const stopped = deferred();
    const db = defineAsync("db", recreating);
    const mailer = defineAsync("mailer", { dependsOn: [db], onDispose: () => stopped.promise });
    for (const each of [db, mailer]) await each.get();

    const recreated = db.create();
    const lease = define("latecomer", { dependsOn: [db] }).acquire();
    const next = track(mailer.get());
    stopped.resolve();
    await settle();
    expect(next.status).toBe("pending");

    lease.release();
    await recreated;
    await settle();
    expect(next.value.serial).toBe(2);
  });

  it("is built for a disposer, although another call is ahead in its queue", async () => {
    const { defineAsync } = world();
    const stopping = deferred();
    const db = defineAsync("db", recreating);
    const mailer = defineAsync("mailer", { dependsOn: [db] });
    const worker = defineAsync("worker", {
      dependsOn: [db],
      onDispose: () => stopping.promise.then(() => mailer.get()),
    });
    for (const each of [db, worker, mailer]) await each.get();

    const recreated = track(db.create());
    const outside = track(mailer.get());
    await settle();
    expect(outside.status).toBe("pending");
    stopping.resolve();
    await settle();

    expect(recreated.status).toBe("fulfilled");
  });
});

describe("at shutdown", () => {
  it("a disposer can have the next instance of one that was being replaced", async () => {
    const { define, registry, log } = world();
    const db = define("db", { lifetime: lifetime.longevity(-1) });
    const lease = db.acquire();
    invalidate(db);
    define("server", { dependsOn: [db], onDispose: () => db.get() }).get();

    const done = registry.shutdown();
    lease.release();
    await done;

    expect(log.slice(2)).toEqual(["-db", "-server", "+db", "-db"]);
  });

  it("a holder can try again after the access policy has refused an instance", async () => {
    const { defineAsync, registry } = world();
    const expose = (db) => {
      if (db.serial === 1) throw new Error("unfit");
      return db;
    };
    const db = defineAsync("db", { access: { axis: "access", name: "checked", expose } });
    const hold = db.keepAlive();
    const done = registry.shutdown();

    await expect(db.get()).rejects.toThrow("unfit");
    expect((await db.get()).serial).toBe(2);

    hold.release();
    await done;
  });

  it("the time limit of a hold does not start again when its holder begins a creation", async () => {
    const pass = fakeTime();
    const { defineGated, registry, reported } = world();
    const { handle: db } = defineGated("db");
    db.keepAlive();

    track(registry.shutdown({ timeoutMs: 100 }));
    await pass(60);
    track(db.get());
    await pass(40);

    expect(reported).toMatchObject([{ code: "TIMEOUT", singleton: "db" }]);
  });

  it("an instance is the newest already when observers hear of its creation", async () => {
    const { define, defineGated, registry, disposed } = world();
    const lease = define("server", { lifetime: lifetime.longevity(-1) }).acquire();
    define("cache").get();
    const { handle: db, gate } = defineGated("db");
    track(db.get());
    registry.observe(({ type }) => type === "created" && lease.release());

    const done = registry.shutdown();
    gate.resolve();
    await done;

    expect(disposed()).toEqual(["server", "db", "cache"]);
  });

  it("a latecomer that uses a creation in flight goes before a newer one", async () => {
    const { define, defineGated, registry, disposed } = world();
    const lease = define("server", { lifetime: lifetime.longevity(-1) }).acquire();
    const { handle: db, gate } = defineGated("db", { lifetime: lifetime.longevity(1) });
    track(db.get());

    const done = registry.shutdown();
    define("repository", { dependsOn: [db] }).get();
    define("cache").get();
    lease.release();
    gate.resolve();
    await done;

    expect(disposed()).toEqual(["server", "repository", "cache", "db"]);
  });

  it("an instance is not forgotten when the dependent that it waited for turns leaky", async () => {
    const { define, registry, disposed } = world();
    const db = define("db", { lifetime: lifetime.longevity(-2) });
    db.get();
    const name = uniqueName();
    const options = { scope: scope.global, dependsOn: [db] };
    const cache = define(name, { ...options, lifetime: lifetime.longevity(-1) });
    cache.keepAlive();
    const lease = define("server", { dependsOn: [cache] }).acquire();

    const done = registry.shutdown();
    define(name, { ...options, lifetime: lifetime.leaky });
    lease.release();
    await done;

    expect(disposed()).toEqual(["server", "db"]);
  });

  it("a dependent that a listener of `closing` creates goes first", async () => {
    const { define, registry, disposed } = world();
    const audit = define("audit", { onCreate: () => db.get() });
    const db = define("db", {
      onCreate: ({ closing }) => closing.addEventListener("abort", () => audit.get()),
    });
    db.get();

    await registry.shutdown();

    expect(disposed()).toEqual(["audit", "db"]);
  });

  it("a creation that a disposer awaits is let finish, also if disposers run together", async () => {
    const { defineAsync, defineGated, registry, log } = world();
    const { handle: mailer, gate } = defineGated("mailer", { lifetime: lifetime.longevity(-1) });
    await defineAsync("job", { onDispose: () => mailer.get() }).get();

    const done = registry.shutdown({ concurrent: true });
    gate.resolve();
    await done;

    expect(log).toEqual(["+job", "-job", "+mailer", "-mailer"]);
  });

  it("only the first endless chain of revivals runs to the limit", async () => {
    const { define, registry, disposed } = world();
    for (const name of ["second", "first"]) {
      const phoenix = { deadReference: deadReference.phoenix };
      const ping = define(name, { ...phoenix, onDispose: () => pong.get() });
      const pong = define(`${name}'s partner`, { ...phoenix, onDispose: () => ping.get() });
      ping.get();
    }

    await teardownFailures(registry.shutdown());

    expect(disposed().filter((name) => name.startsWith("first"))).toHaveLength(101);
    expect(disposed().slice(101)).toEqual(["second", "second's partner"]);
  });

  it("a dependent of a family goes before the members that were there before it", async () => {
    const { define, registry, log, disposed } = world();
    const tenant = keyed({ registry, create: (_, id) => id, dispose: (id) => log.push(`-${id}`) });
    tenant("stays").get();
    tenant("leaves").get();
    await tenant("leaves").destroy();
    define("server", { dependsOn: [tenant], lifetime: lifetime.longevity(1) }).get();

    await registry.shutdown();

    expect(disposed()).toEqual(["leaves", "server", "stays"]);
  });
});
