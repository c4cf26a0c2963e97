import { describe, expect, it } from "vitest";
import { access, doubleCreate, lifetime, scope } from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { plainThreadings, uniqueName, world } from "../support/world.js";

const recreating = { doubleCreate: doubleCreate.recreate };

describe.each(plainThreadings)("from within a creation, under threading.%s,", (_, policy) => {
  it.each([
    ["the instance", (db) => db],
    ["one of its dependents", (_, cache) => cache],
  ])("a recreate is refused once the creation has been given %s", async (_, pick) => {
    const { define, defineAsync, disposed } = world();
    const db = define("db", { ...recreating, threading: policy });
    const cache = define("cache", { threading: policy, onCreate: db.get });
    const app = defineAsync("app", {
      async onCreate() {
        await pick(db, cache).get();
        await db.create();
      },
    });
    expectError(await rejection(app.get()), "IN_USE", "db", "Call create() before that use");
    expect(disposed()).toEqual([]);
  });

  it("a recreate goes ahead if the creation has only used strangers, or a proxy", async () => {
    const { define, defineAsync } = world();
    const db = define("db", { ...recreating, threading: policy });
    const proxied = define("proxied", {
      ...recreating,
      threading: policy,
      access: access.forwarding,
    });
    await Promise.all([db.get(), proxied.create()]);
    const create = async () => [await proxied.get(), await db.create(), await proxied.create()];
    const instances = await defineAsync("app", { create }).get();
    expect(instances.map(({ serial }) => serial)).toEqual([2, 2, 2]);
  });

  it("one version is seen throughout, and the next use replaces it", async () => {
    const { define, defineAsync } = world();
    const name = uniqueName();
    const load = (token) =>
      define(name, { threading: policy, scope: scope.versioned(token), create: () => token });
    const app = defineAsync("app", {
      create: async () => [await load(1).get(), await load(2).get()],
    });
    expect(await app.get()).toEqual([1, 1]);
    expect([await load(2).get(), app.state]).toEqual([2, "virgin"]);
  });
});

it("keeps the dependencies of a forwarding singleton that is recreated", () => {
  const { define, disposed } = world();
  const config = define("config");
  const db = define("db", { ...recreating, access: access.forwarding, onCreate: config.get });
  db.create();
  db.create();
  expect(disposed()).toEqual(["db"]);
});

it("gives the new instance of a recreate a live refCounted dependency", () => {
  const { define } = world();
  const config = define("config", { lifetime: lifetime.refCounted() });
  const db = define("db", { ...recreating, create: config.get });
  db.create();
  expect(db.create()).toBe(config.peek());
});

it("leaves alone a dependent that appears while a forwarding recreate waits", async () => {
  const { define, defineAsync, disposed } = world();
  const db = defineAsync("db", { ...recreating, access: access.forwarding });
  const lease = await db.acquire();
  const recreated = db.create();
  define("app", { dependsOn: [db] }).get();
  lease.release();
  await recreated;
  expect(disposed()).toEqual(["db"]);
});

it("gives the next instance to a dependent that appears while the disposer runs", async () => {
  const { defineAsync, disposed } = world();
  const gate = deferred();
  const db = defineAsync("db", { ...recreating, onDispose: () => gate.promise });
  await db.get();
  db.create();
  const app = defineAsync("app", { create: db.get }).get();
  gate.resolve();
  expect([(await app).serial, disposed()]).toEqual([2, ["db"]]);
});

it("disposes the dependents of a plain instance when the newer definition forwards", () => {
  const { define } = world();
  const [name, options] = [uniqueName(), { ...recreating, scope: scope.global }];
  const app = define("app", { onCreate: define(name, options).get });
  app.get();
  define(name, { ...options, access: access.forwarding }).create();
  expect(app.state).toBe("virgin");
});

it("retries a whole chain of creations that was waiting on the old instance", async () => {
  const { defineAsync } = world();
  const gate = deferred();
  const config = defineAsync("config", recreating);
  const db = defineAsync("db", { create: () => Promise.all([config.get(), gate.promise]) });
  const caller = defineAsync("app", { create: db.get }).get();
  await settle();
  const recreated = config.create();
  gate.resolve();
  expect((await caller)[0]).toBe(await recreated);
});

it("goes on after a lease has timed out, and reports it", async () => {
  const advance = fakeTime();
  const { defineAsync, reported } = world();
  const db = defineAsync("db", recreating);
  await db.acquire();
  const recreated = track(db.create());
  await advance(4999);
  expect(recreated.status).toBe("pending");
  await advance(1);
  expect(recreated.value.serial).toBe(2);
  expectError(reported[0], "TIMEOUT", "db", "leases");
});
