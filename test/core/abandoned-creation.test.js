import { describe, expect, it, test, vi } from "vitest";
import { creation, deadReference, doubleCreate, lifetime } from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection, teardownFailures } from "../support/errors.js";
import { world } from "../support/world.js";

describe.each([
  ["destroy()", "DEAD_REFERENCE", (db, _, options) => db.destroy(options)],
  ["shutdown()", "SHUT_DOWN", (_, registry, options) => registry.shutdown(options)],
])("%s during a creation", (_, code, end) => {
  it("signals it, waits for it, disposes its result and fails its callers", async () => {
    const { defineGated, registry, log } = world();
    const { handle, gate, signals } = defineGated("db");
    const callers = [handle.get(), handle.create(), handle.acquire()].map(track);
    await settle();
    const ended = track(end(handle, registry));
    await settle();
    expectError(signals[0].reason, code, "db");
    expect(ended.status).toBe("pending");
    gate.resolve();
    await settle();
    for (const caller of callers) expectError(caller.error, code, "db");
    expect([ended.status, handle.state]).toEqual(["fulfilled", "destroyed"]);
    expect(log).toEqual(["+db", "-db"]);
  });

  it("gives an aborted signal to a create that reads it late", async () => {
    const { defineAsync, registry } = world();
    const gate = deferred();
    let signal;
    const db = defineAsync("db", {
      async onCreate(context) {
        await gate.promise;
        signal = context.signal;
      },
    });
    track(db.get());
    const ended = end(db, registry);
    gate.resolve();
    await ended;
    expectError(signal.reason, code, "db");
  });

  it("succeeds when create obeys the signal", async () => {
    const { defineGated, registry, log, reported } = world();
    const { handle, gate, signals } = defineGated("db");
    const caller = rejection(handle.get());
    await settle();
    signals[0].addEventListener("abort", () => gate.reject(signals[0].reason));
    await end(handle, registry);
    expectError(await caller, code, "db");
    expect([handle.state, log, reported]).toEqual(["destroyed", [], []]);
  });

  it("does not swallow another failure of create", async () => {
    const { defineGated, registry } = world();
    const { handle, gate } = defineGated("db");
    const errors = [];
    registry.observe((event) => errors.push(event.error));
    const caller = rejection(handle.get());
    const ended = end(handle, registry);
    const reason = new Error("refused");
    gate.reject(reason);
    await ended;
    expect([await caller, ...errors]).toContain(reason);
  });

  it("stops waiting after timeoutMs, and disposes the result however late", async () => {
    const advance = fakeTime();
    const { defineGated, registry, log } = world();
    const { handle, gate } = defineGated("db");
    const caller = track(handle.get());
    const failures = teardownFailures(end(handle, registry, { timeoutMs: 100 }));
    await advance(100);
    expect(await failures).toEqual(["TIMEOUT db"]);
    expectError(caller.error, code, "db");
    gate.resolve();
    await settle();
    expect([handle.state, log]).toEqual(["destroyed", ["+db", "-db"]]);
  });

  it("reports the failed disposal of a late result", async () => {
    const advance = fakeTime();
    const { defineGated, registry, reported } = world();
    const cause = new Error("stuck");
    const { handle, gate } = defineGated("db", { onDispose: () => Promise.reject(cause) });
    track(handle.get());
    track(end(handle, registry));
    await advance(5000);
    gate.resolve();
    await settle();
    expectError(reported.at(-1), "DISPOSE_FAILED", "db");
    expect(reported.at(-1).cause).toBe(cause);
  });

  it("lets it get its dependencies, which outlive it", async () => {
    const { define, defineAsync, registry, log } = world();
    const gate = deferred();
    const [config, secrets] = [define("config"), define("secrets")];
    config.get();
    const db = defineAsync("db", {
      onCreate: () => gate.promise.then(() => [config.get(), secrets.get()]),
    });
    track(db.get());
    const ended = end(db, registry);
    await settle();
    gate.resolve();
    await ended;
    await registry.shutdown();
    expect(log).toEqual(["+config", "+secrets", "+db", "-db", "-secrets", "-config"]);
  });
});

it("lets a creation that shutdown has abandoned get a dependency that is also in flight", async () => {
  const { defineAsync, defineGated, registry, log, reported } = world();
  const { handle: db, gate } = defineGated("db");
  const app = defineAsync("app", { onCreate: () => db.get() });
  const caller = rejection(app.get());
  const ended = registry.shutdown();
  await settle();
  gate.resolve();
  await ended;
  expectError(await caller, "SHUT_DOWN", "app");
  expect([log, reported]).toEqual([["+db", "+app", "-app", "-db"], []]);
});

it("signals every creation in flight at shutdown without waiting for the others", async () => {
  const { defineGated, registry } = world();
  const both = [defineGated("a"), defineGated("b")];
  for (const { handle } of both) track(handle.get());
  const ended = registry.shutdown();
  await settle();
  expect(both.map(({ signals }) => signals[0].aborted)).toEqual([true, true]);
  for (const { gate } of both) gate.resolve();
  await ended;
});

it("keeps a late result apart from the instance that was created since", async () => {
  const advance = fakeTime();
  const gate = deferred();
  const create = vi.fn(() => "second").mockReturnValueOnce(gate.promise);
  const dispose = vi.fn();
  const db = world().defineAsync("db", { create, dispose });
  track(db.get());
  track(db.destroy());
  await advance(5000);
  expect(await db.create()).toBe("second");
  gate.resolve("first");
  await settle();
  expect([await db.get(), dispose.mock.calls]).toEqual(["second", [["first"]]]);
});

it("retries a creation that a dependency's recreate abandoned", async () => {
  const { defineAsync, log } = world();
  const gate = deferred();
  const config = defineAsync("config", { doubleCreate: doubleCreate.recreate });
  const db = defineAsync("db", {
    async create() {
      const { serial } = await config.get();
      await gate.promise;
      return serial;
    },
  });
  const caller = db.get();
  await settle();
  const recreated = config.create();
  gate.resolve();
  await recreated;
  expect(await caller).toBe(2);
  expect(log).toEqual(["+config", "-db", "-config", "+config"]);
});

test("the arguments of an abandoned creation are not kept for a rebuild", async () => {
  const db = world().defineAsync("db", {
    creation: creation.explicit,
    deadReference: deadReference.phoenix,
  });
  await db.create("kept");
  await db.destroy();
  const abandoned = rejection(db.create("abandoned"));
  await db.destroy();
  expectError(await abandoned, "DEAD_REFERENCE", "db");
  expect((await db.get()).args).toEqual(["kept"]);
});

it("lets what an abandoned creation declared go idle", async () => {
  const { define, defineGated, disposed } = world();
  const pool = define("pool", { lifetime: lifetime.refCounted() });
  const { handle: db, gate } = defineGated("db", { dependsOn: [pool] });
  track(db.get());
  pool.acquire().release();
  const destroyed = db.destroy();
  gate.resolve();
  await destroyed;
  expect(disposed()).toEqual(["db", "pool"]);
});
