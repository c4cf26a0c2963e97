import { expect, it, test } from "vitest";
import { deadReference, doubleCreate, lifetime } from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { world } from "../support/world.js";

const recreating = { doubleCreate: doubleCreate.recreate };

it("lets a destroy() and a create() that nobody awaited take effect in call order", async () => {
  const { defineAsync, log } = world();
  const db = defineAsync("db", { onCreate: settle, onDispose: settle });
  await db.get();
  const [, created, got] = await Promise.all([db.destroy(), db.create("new"), db.get()]);
  expect(got).toBe(created);
  expect([created.args, log]).toEqual([["new"], ["+db", "-db", "+db"]]);
});

it("gives each call among several recreates the instance of its turn", async () => {
  const { defineAsync, log } = world();
  const db = defineAsync("db", { ...recreating, onCreate: settle, onDispose: settle });
  const results = await Promise.all([db.create(1), db.get(), db.create(2), db.get(), db.create(3)]);
  expect(results.map(({ args }) => args[0])).toEqual([1, 1, 2, 2, 3]);
  expect(log).toEqual(["+db", "-db", "+db", "-db", "+db"]);
});

it("lets a caller see its instance alive before a later recreate takes it", async () => {
  const { defineAsync, disposed } = world();
  const db = defineAsync("db", recreating);
  const seen = db.get().then(disposed);
  await db.create();
  expect(await seen).toEqual([]);
});

it("ends destroyed when destroy() is the last of the calls", async () => {
  const { defineAsync, log } = world();
  const db = defineAsync("db", { onDispose: settle });
  await db.get();
  const [, created] = await Promise.allSettled([db.destroy(), db.create(), db.destroy()]);
  expectError(created.reason, "DEAD_REFERENCE", "db");
  expect([db.state, log]).toEqual(["destroyed", ["+db", "-db", "+db", "-db"]]);
});

it("does not let a recreate that waits for a creation hold up a destroy()", async () => {
  const { handle, gate, signals } = world().defineGated("db", recreating);
  const calls = [handle.get(), handle.create()].map(rejection);
  const destroyed = handle.destroy();
  expect(signals[0].aborted).toBe(true);
  for (const error of await Promise.all(calls)) expectError(error, "DEAD_REFERENCE", "db");
  gate.resolve();
  await destroyed;
});

it("fails at shutdown a recreate that waits for a lease", async () => {
  const { defineAsync, registry, log } = world();
  const db = defineAsync("db", recreating);
  const lease = await db.acquire();
  const recreated = rejection(db.create());
  const ended = registry.shutdown();
  lease.release();
  await ended;
  expectError(await recreated, "SHUT_DOWN", "db");
  expect([db.state, log]).toEqual(["destroyed", ["+db", "-db"]]);
});

it("goes on behind a call that gave up its place", async () => {
  const gate = deferred();
  const { defineAsync, registry } = world();
  const db = defineAsync("db", { ...recreating, onDispose: () => gate.promise });
  await db.get();
  db.create();
  const controller = new AbortController();
  const [lease, next] = [rejection(db.acquire({ signal: controller.signal })), db.get()];
  controller.abort("gone");
  gate.resolve();
  expect([await lease, (await next).serial]).toEqual(["gone", 2]);
  expect(registry.inspect().singletons[0].leases).toBe(0);
});

it("does not rebuild a dependent on an instance that is about to go", async () => {
  const { defineAsync, log } = world();
  const gate = deferred();
  const config = defineAsync("config", recreating);
  await defineAsync("slow", { onCreate: config.get, onDispose: () => gate.promise }).get();
  const db = defineAsync("db", { create: config.get });
  await db.get();
  const recreated = config.create();
  const rebuilt = db.get();
  await settle();
  gate.resolve();
  expect(await rebuilt).toBe(await recreated);
  expect(log.slice(2)).toEqual(["-db", "-slow", "-config", "+config"]);
});

it("lets the holder of a lease that a recreate waits for use a dependent", async () => {
  const { defineAsync } = world();
  const config = defineAsync("config", recreating);
  const db = defineAsync("db", { create: config.get });
  await db.get();
  const lease = await config.acquire();
  const recreated = config.create();
  expect(await db.get()).toBe(lease.value);
  lease.release();
  expect((await recreated).serial).toBe(2);
  expect((await db.get()).serial).toBe(2);
});

it("refuses a disposer that would wait for its own successor", async () => {
  let refused;
  const db = world().defineAsync("db", {
    deadReference: deadReference.phoenix,
    async onDispose() {
      refused = await rejection(db.get());
    },
  });
  await db.get();
  await db.destroy();
  expectError(refused, "DEAD_REFERENCE", "db", "its own teardown waits for");
});

it("gives get() the old instance until its disposer starts, also behind a recreate", async () => {
  const db = world().defineAsync("db", recreating);
  const lease = await db.acquire();
  const recreated = db.create();
  expect(await db.get()).toBe(lease.value);
  lease.release();
  expect((await recreated).serial).toBe(2);
});

test("a get() made as a creation ends comes after the recreate that was queued", async () => {
  const db = world().defineAsync("db", { doubleCreate: doubleCreate.recreate });
  const later = db.create().then(() => db.get());
  await db.create();
  expect((await later).serial).toBe(2);
});

test("a dependent's disposer can lease what a queued recreate is waiting to replace", async () => {
  const { defineAsync, reported } = world();
  const db = defineAsync("db", { doubleCreate: doubleCreate.recreate });
  let flushedTo;
  const app = defineAsync("app", {
    onCreate: () => db.get(),
    async onDispose() {
      await settle();
      flushedTo = await db.with(({ serial }) => serial, { timeoutMs: 1000 });
    },
  });
  await app.get();
  await db.create();
  expect(flushedTo).toBe(1);
  expect(reported).toEqual([]);
});

test("a disposer can use another dependent that the same teardown has already reset", async () => {
  const { defineAsync, disposed } = world();
  const db = defineAsync("db");
  const audit = defineAsync("audit", { dependsOn: [db] });
  const app = defineAsync("app", { dependsOn: [db], onDispose: () => audit.get() });
  for (const handle of [db, app, audit]) await handle.get();
  await db.destroy({ timeoutMs: 1000 });
  expect(disposed()).toEqual(["audit", "app", "audit", "db"]);
});

it("does not pin the instance that a create's create() had to wait for", async () => {
  const { defineAsync, disposed } = world();
  const db = defineAsync("db", { lifetime: lifetime.refCounted() });
  const lease = await db.acquire();
  const destroyed = db.destroy();
  const app = defineAsync("app", { onCreate: () => db.create() });
  const created = app.get();
  await settle();
  lease.release();
  await Promise.all([destroyed, created]);
  expect(disposed()).toEqual(["db"]);
  await app.destroy();
  expect(disposed()).toEqual(["db", "app", "db"]);
});

it("answers a queued recreate although the `closing` that it aborts destroys its caller", async () => {
  const advance = fakeTime();
  const { defineAsync } = world();
  const connected = deferred();
  let destroyed;
  const db = defineAsync("db", {
    ...recreating,
    onCreate({ closing }) {
      closing.addEventListener("abort", () => (destroyed ??= track(app.destroy())));
      return connected.promise;
    },
    onDispose: () => Promise.resolve(),
  });
  const app = defineAsync("app", { onCreate: () => db.create() });
  track(db.get());
  track(app.get());
  await settle();
  connected.resolve();
  await advance(0);
  expect([db.peek()?.serial, destroyed.status]).toEqual([2, "fulfilled"]);
});
