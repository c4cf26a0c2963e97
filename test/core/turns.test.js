// At shutdown a creation in flight takes its turn, and no call waits for its own end.
import { describe, expect, it, vi } from "vitest";
import { deadReference, doubleCreate, lifetime, threading } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

const recreating = { doubleCreate: doubleCreate.recreate };
const phoenix = { deadReference: deadReference.phoenix };

describe("a request in flight at shutdown is served", () => {
  /** A server whose disposer waits for the request that `send` makes. */
  function serverOn(all, handle, options = { dependsOn: [handle] }) {
    const answered = deferred();
    all.define("server", { ...options, onDispose: () => answered.promise }).get();
    return () => handle.with(({ name }) => name).finally(answered.resolve);
  }

  it.each(threadings.slice(1))("by a database that is still connecting (%s)", async (_, policy) => {
    const all = world();
    const { handle: db, gate, signals } = all.defineGated("db", { threading: policy });
    const request = serverOn(all, db)();
    const stopped = all.registry.shutdown();
    await settle();
    gate.resolve();
    await stopped;
    expect([await request, signals[0].aborted]).toEqual(["db", false]);
    expect(all.log).toEqual(["+server", "-server", "+db", "-db"]);
  });

  it("by a database that it first uses while some other disposer runs", async () => {
    const all = world();
    const { handle: db, gate } = all.defineGated("db");
    const send = serverOn(all, db);
    const flushed = deferred();
    all.define("metrics", { onDispose: () => flushed.promise }).get();
    const stopped = all.registry.shutdown();
    const request = send();
    flushed.resolve();
    await settle();
    gate.resolve();
    await stopped;
    expect([await request, all.disposed()]).toEqual(["db", ["metrics", "server", "db"]]);
  });

  it("by a creation that awaits another, and then uses a third", async () => {
    const all = world();
    const { handle: db, gate } = all.defineGated("db");
    const cache = all.defineAsync("cache", { onCreate: settle });
    const repo = all.defineAsync("repo", { onCreate: () => db.get().then(cache.get) });
    const request = serverOn(all, repo)();
    const stopped = all.registry.shutdown();
    await settle();
    gate.resolve();
    await stopped;
    expect([await request, all.disposed()]).toEqual(["repo", ["server", "repo", "cache", "db"]]);
  });

  it("by a creation that has yet to ask for an instance that is newer than the server", async () => {
    const all = world();
    const gate = deferred();
    const config = all.define("config");
    const db = all.defineAsync("db", { onCreate: () => gate.promise.then(config.get) });
    const send = serverOn(all, db);
    config.get();
    const request = send();
    expect(all.registry.inspect().shutdownOrder).toEqual(["server", "db", "config"]);
    const stopped = all.registry.shutdown();
    gate.resolve();
    await stopped;
    expect([await request, all.disposed()]).toEqual(["db", ["server", "db", "config"]]);
  });

  it("where only longevity puts the server first", async () => {
    const all = world();
    const { handle: db, gate } = all.defineGated("db");
    const request = serverOn(all, db, { lifetime: lifetime.longevity(-1) })();
    expect(all.registry.inspect().shutdownOrder).toEqual(["server", "db"]);
    const stopped = all.registry.shutdown();
    await settle();
    gate.resolve();
    await stopped;
    expect([await request, all.disposed()]).toEqual(["db", ["server", "db"]]);
  });

  it("where its caller holds a keepAlive()", async () => {
    const { defineGated, registry, log } = world();
    const { handle: db, gate } = defineGated("db");
    const hold = db.keepAlive();
    const request = db.get().finally(hold.release);
    const stopped = registry.shutdown();
    await settle();
    gate.resolve();
    await stopped;
    expect([(await request).name, log]).toEqual(["db", ["+db", "-db"]]);
  });
});

describe("an abandoned creation that waits for others", () => {
  const obeying = ({ signal }) =>
    new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

  it("gives them half of the time in all, and their end is no failure", async () => {
    const advance = fakeTime();
    const { defineAsync, registry, reported } = world();
    const onCreate = vi.fn(obeying);
    const db = defineAsync("db", { onCreate });
    const repo = defineAsync("repo", { onCreate: () => db.get() });
    const caller = track(defineAsync("app", { onCreate: () => repo.get() }).get());
    const stopped = track(registry.shutdown({ timeoutMs: 100 }));
    await advance(49);
    expectError(caller.error, "SHUT_DOWN", "app");
    expect(onCreate.mock.calls[0][0].signal.aborted).toBe(false);
    await advance(1);
    expect([stopped.status, reported]).toEqual(["fulfilled", []]);
  });

  it("does not cost a server the one that it needs too", async () => {
    const advance = fakeTime();
    const { define, defineAsync, defineGated, registry } = world();
    const { handle: db, gate } = defineGated("db");
    const request = db.get();
    define("server", { dependsOn: [db], onDispose: () => request }).get();
    track(defineAsync("job", { onCreate: () => db.get() }).get());
    const stopped = registry.shutdown({ timeoutMs: 100 });
    await advance(60);
    gate.resolve();
    await stopped;
    expect((await request).name).toBe("db");
  });
});

it("ends a policy's open-ended wait as soon as shutdown begins, which is no failure", async () => {
  const { define, registry, reported } = world();
  const provide = (_build, _slot, { stopWaiting }) =>
    new Promise((_, reject) =>
      stopWaiting.addEventListener("abort", () => reject(stopWaiting.reason)),
    );
  const cron = define("cron", { threading: { axis: "threading", waits: true, provide } });
  const request = rejection(cron.get());
  define("server", { dependsOn: [cron], onDispose: () => request }).get();
  await registry.shutdown({ timeoutMs: Infinity });
  expectError(await request, "SHUT_DOWN", "cron");
  expect(reported).toEqual([]);
});

describe("a disposer's call that would wait for that disposer is refused with the path", () => {
  /** A disposer that makes `call` after an await, and the error that the call gets. */
  function calling(call) {
    const { promise: refused, resolve } = deferred();
    return { refused, onDispose: () => settle().then(call).then(resolve, resolve) };
  }

  it("at shutdown with phoenixes", async () => {
    const { defineAsync, registry } = world();
    const { refused, onDispose } = calling(() => audit.get());
    const db = defineAsync("db", { ...phoenix, onDispose });
    const audit = defineAsync("audit", { ...phoenix, onCreate: () => db.get() });
    await db.get();
    await registry.shutdown({ timeoutMs: Infinity });
    expectError(await refused, "DEAD_REFERENCE", "db", "audit -> db -> audit");
    expect((await refused).path).toEqual(["audit", "db", "audit"]);
  });

  it("in a recreate", async () => {
    const { defineAsync, reported } = world();
    const { refused, onDispose } = calling(() => db.get());
    const db = defineAsync("db", { ...recreating, onDispose });
    await db.get();
    expect((await db.create()).serial).toBe(2);
    expect([(await refused).path, reported]).toEqual([["db", "db"], []]);
  });

  it("in an idle disposal, and through a singleton that is yet to be created", async () => {
    const { defineAsync } = world();
    const { refused, onDispose } = calling(() => audit.get());
    const db = defineAsync("db", { lifetime: lifetime.refCounted(), onDispose });
    const audit = defineAsync("audit", { onCreate: () => settle().then(db.get) });
    await db.with(() => {});
    expect((await refused).path).toEqual(["audit", "db", "audit"]);
  });

  it("where it asks for the successor of its dependency", async () => {
    const { define, defineAsync } = world();
    const db = defineAsync("db");
    const { refused, onDispose } = calling(() => db.create());
    define("app", { dependsOn: [db], onDispose }).get();
    await db.get();
    await db.destroy({ timeoutMs: Infinity });
    expect((await refused).path).toEqual(["app", "db", "app"]);
  });

  it("but one that waits for another disposer is served", async () => {
    const { defineAsync, registry } = world();
    const closed = deferred();
    const log = defineAsync("log", { ...phoenix, onDispose: () => closed.promise });
    const { refused: answer, onDispose } = calling(() => log.get());
    const db = defineAsync("db", { onDispose });
    await Promise.all([log.get(), db.get()]);
    const ends = [log.destroy(), db.destroy()];
    await settle();
    await settle();
    closed.resolve();
    await Promise.all(ends);
    expect((await answer).serial).toBe(2);
    await registry.shutdown();
  });
});

describe.each(["keepAlive", "acquire"])("the get() of a holder of %s()", (method) => {
  it("does not wait behind a recreate that waits for that holder", async () => {
    const { defineAsync, reported } = world();
    const db = defineAsync("db", { ...recreating, onCreate: settle });
    const held = db[method]();
    const created = [db.create(1), db.create(2)];
    expect((await db.get()).serial).toBe(1);
    (await held).release();
    expect([(await created[1]).args, reported]).toEqual([[2], []]);
  });
});

it("the get() of a holder does not wait for the hold on an abandoned creation's result", async () => {
  const { handle: db, gate } = world().defineGated("db", phoenix);
  track(db.get());
  const destroyed = db.destroy({ timeoutMs: Infinity });
  db.keepAlive();
  const next = db.get();
  gate.resolve();
  await destroyed;
  expect((await next).serial).toBe(2);
});

describe("destroy() leaves a former dependent that was rebuilt without the singleton", () => {
  it.each([
    ["used", (db) => ({ onCreate: vi.fn().mockImplementationOnce(db.get) })],
    ["declared", (db) => ({ dependsOn: vi.fn(() => []).mockReturnValueOnce([db]) })],
  ])("after it had %s it", async (_, link) => {
    const { define } = world();
    const db = define("db");
    const repo = define("repo", link(db));
    const lease = db.acquire();
    repo.get();
    const destroyed = db.destroy();
    expect(repo.get().serial).toBe(2);
    lease.release();
    await destroyed;
    expect([db.state, repo.state]).toEqual(["destroyed", "active"]);
  });

  it("after it had declared it before its first instance", async () => {
    const { define } = world();
    const db = define("db");
    const repo = define("repo", { dependsOn: vi.fn(() => []).mockReturnValueOnce([db]) });
    repo.keepAlive();
    const lease = db.acquire();
    const destroyed = db.destroy({ timeoutMs: 0 });
    repo.get();
    lease.release();
    await destroyed;
    expect(repo.state).toBe("active");
  });
});

it("a dependent stays open to leases until its turn", async () => {
  const { define } = world();
  const gate = deferred();
  const db = define("db");
  const repo = define("repo", { onCreate: db.get });
  const app = define("app", { onCreate: repo.get });
  const request = app.with(() => gate.promise.then(() => repo.with(({ name }) => name)));
  const destroyed = db.destroy();
  expect([db.state, repo.state, app.state]).toEqual(["destroying", "active", "destroying"]);
  gate.resolve();
  expect(await request).toBe("repo");
  await destroyed;
});

it("a holder may try again during shutdown after its creation has failed", async () => {
  const { define, registry, log } = world();
  const onCreate = vi.fn().mockRejectedValueOnce("refused");
  const db = define("db", { threading: threading.async, onCreate });
  const hold = db.keepAlive();
  const stopped = registry.shutdown();
  expect(await rejection(db.get())).toBe("refused");
  await db.get();
  hold.release();
  await stopped;
  expect(log).toEqual(["+db", "-db"]);
});

it("a hold on a creation that hangs is given up after one time limit", async () => {
  const advance = fakeTime();
  const { defineAsync, registry } = world();
  const db = defineAsync("db", { onCreate: forever });
  db.keepAlive();
  const caller = track(db.get());
  track(registry.shutdown({ timeoutMs: 100 }));
  await advance(100);
  expectError(caller.error, "SHUT_DOWN", "db");
});

it("disposes a late result at once, also while another teardown's disposer runs", async () => {
  const { defineAsync, defineGated, registry, disposed } = world();
  const slowDisposer = deferred();
  const other = defineAsync("other", { onDispose: () => slowDisposer.promise });
  await other.get();
  const [first, second] = [defineGated("first"), defineGated("second")];
  for (const { handle } of [first, second]) track(handle.get());
  const stopped = registry.shutdown();
  other.destroy();

  first.gate.resolve();
  await settle();

  expect(disposed()).toEqual(["other", "first"]);
  slowDisposer.resolve();
  second.gate.resolve();
  await stopped;
});
