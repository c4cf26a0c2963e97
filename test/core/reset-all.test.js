import { describe, expect, it, test } from "vitest";
import { createRegistry, creation, lifetime, scope } from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { uniqueName, world } from "../support/world.js";

it("disposes everything in order, leaky singletons too, and leaves it virgin", async () => {
  const { define, registry, disposed } = world();
  const config = define("config");
  const leaky = define("leaky", { lifetime: lifetime.leaky, onCreate: config.get });
  const foreign = define("foreign", { registry: createRegistry() });
  leaky.get();
  foreign.get();
  await resetAll(registry);
  expect(disposed()).toEqual(["leaky", "config"]);
  expect([config.state, leaky.state, leaky.get().serial]).toEqual(["virgin", "virgin", 2]);
});

it("makes a destroyed singleton virgin, and forgets kept arguments", async () => {
  const { define, registry } = world();
  const db = define("db", { creation: creation.explicit });
  db.create("url");
  await db.destroy();
  await resetAll(registry);
  expect(db.state).toBe("virgin");
  expectError(thrown(db.get), "NOT_CREATED", "db");
});

it("drops overrides, with what was built on them in any registry", async () => {
  const { define, registry } = world();
  const db = define("db", { create: () => "real" });
  const app = define("app", { create: db.get, registry: createRegistry() });
  await override(db, "outer");
  const { restore } = await override(db, "inner");
  app.get();
  await resetAll(registry);
  expect(app.get()).toBe("real");
  await restore();
  expect(app.state).toBe("active");
});

it.each([
  ["has ended", (ended) => ended],
  ["is under way", () => {}],
])("reopens a registry whose shutdown %s", async (_, waitFor) => {
  const { define, registry, log } = world();
  const db = define("db", { onDispose: () => settle().then(() => JSON.parse("")) });
  const logger = define("logger");
  define("leaky", { lifetime: lifetime.leaky, onDispose: logger.get }).get();
  db.get();
  await waitFor(rejection(registry.shutdown()));
  await resetAll(registry);
  expect(log).toEqual(["+leaky", "+db", "-db", "-leaky", "+logger", "-logger"]);
  expect(db.get().serial).toBe(2);
});

it("resets all the same when a disposer fails, and rejects", async () => {
  const { define, registry } = world();
  const db = define("db", { onDispose: () => Promise.reject(new Error("stuck")) });
  db.get();
  const { message } = await rejection(resetAll(registry));
  expect(message).toBe('resetAll() failed:\n  "db" failed in its disposer: stuck');
  expect(db.state).toBe("virgin");
});

it("abandons a creation in flight, and disposes its result", async () => {
  const { defineGated, registry, log } = world();
  const { handle, gate } = defineGated("db");
  const caller = rejection(handle.get());
  const reset = resetAll(registry);
  gate.resolve();
  await reset;
  expectError(await caller, "SHUT_DOWN", "db");
  expect([handle.state, log]).toEqual(["virgin", ["+db", "-db"]]);
});

it("lets start() create the eager singletons again", async () => {
  const { define, registry, log } = world();
  define("db", { creation: creation.eager });
  await registry.start();
  await resetAll(registry);
  await registry.start();
  expect(log).toEqual(["+db", "-db", "+db"]);
});

it("refuses what is no registry", async () => {
  expectError(await rejection(resetAll(null)), "CONFIGURATION", "resetAll()", "createRegistry()");
});

test("resetAll() waits five seconds for a disposer", async () => {
  const advance = fakeTime();
  const { registry, define } = world();
  define("db", { onDispose: forever }).get();
  const reset = track(resetAll(registry));
  await advance(4999);
  expect(reset.status).toBe("pending");
  await advance(1);
  expect(reset.error.errors.map(({ code }) => code)).toEqual(["TIMEOUT"]);
});

it("gives a policy a new epoch each time", async () => {
  const { define, registry } = world();
  let slot;
  const onCreate = (given) => {
    slot = given;
  };
  define("db", { lifetime: { ...lifetime.automatic, onCreate } }).get();
  const epochs = new Set([slot.epoch]);
  for (let round = 0; round < 3; round++) {
    await resetAll(registry);
    epochs.add(slot.epoch);
  }
  expect(epochs.size).toBe(4);
});

describe("an instance of another registry, whose definition has moved to this one,", () => {
  function setUp() {
    const [from, to] = [world(), world()];
    const name = uniqueName();
    const options = { scope: scope.global, lifetime: lifetime.refCounted({ idleMs: 100 }) };
    from.define(name, options).acquire().release();
    return { db: to.define(name, options), registry: to.registry };
  }

  it("stays, and its idle time goes on", async () => {
    const advance = fakeTime();
    const { db, registry } = setUp();
    await advance(60);
    await resetAll(registry);
    await advance(39);
    expect(db.state).toBe("active");
    await advance(1);
    expect(db.state).toBe("virgin");
  });

  it("keeps its keepAlive()", async () => {
    const advance = fakeTime();
    const { db, registry } = setUp();
    db.keepAlive();
    await resetAll(registry);
    await advance(1000);
    expect(db.state).toBe("active");
  });
});
