import { expect, it, vi } from "vitest";
import { fakeTime, settle } from "../support/async.js";
import { expectError, failure, thrown } from "../support/errors.js";
import {
  firstReleaseKey,
  freshRealm,
  loadCopy,
  mockProcess,
  realmKey,
} from "../support/fresh-realm.js";

const twoCopies = async () => [await freshRealm(), await loadCopy()];

it("importing touches no global, and defining starts nothing", async () => {
  const { singleton, creation, lifetime, scope, threading } = await freshRealm();
  expect(realmKey in globalThis).toBe(false);
  fakeTime();
  const host = mockProcess();
  const create = vi.fn();
  singleton({
    name: "db",
    create,
    dispose() {},
    creation: creation.eager,
    lifetime: lifetime.refCounted({ idleMs: 10 }),
    scope: scope.global,
    threading: threading.exclusive,
  });
  await settle();
  expect([host.eventNames(), vi.getTimerCount(), create.mock.calls]).toEqual([[], 0, []]);
});

it("copies share the default registry, dependencies and one shutdown order", async () => {
  const [one, two] = await twoCopies();
  const disposed = [];
  const define = (copy, name, options) =>
    copy.singleton({ name, create: () => name, dispose: () => disposed.push(name), ...options });
  const config = define(one, "config", { lifetime: two.lifetime.longevity(-1) });
  const db = define(two, "db", {
    threading: two.threading.async,
    create: () => settle().then(config.get),
  });
  define(one, "app", { dependsOn: [db] }).get();
  await db.get();
  expect(one.inspect()).toEqual(two.inspect());
  await two.shutdown();
  expect(disposed).toEqual(["app", "db", "config"]);
});

it("copies share global instances, class handles, registries and overrides", async () => {
  const [one, two] = await twoCopies();
  const registry = one.createRegistry();
  const [a, b] = [one, two].map((copy) =>
    copy.singleton({ name: "db", scope: copy.scope.global, create: () => ({}), registry }),
  );
  expect(a.get()).toBe(b.get());
  await two.override(a, "fake");
  expect(b.get()).toBe("fake");
  await two.resetAll(registry);
  expect(a.state).toBe("virgin");

  class Scores {}
  const handleIn = (copy) => copy.singletonOf(Scores, { lifetime: copy.lifetime.leaky });
  expect(handleIn(one) === handleIn(two)).toBe(true);
});

it("a copy refuses a realm with another layout, and leaves it as it is", async () => {
  const { singleton, createRegistry, start, shutdown, inspect, resetAll } = await freshRealm();
  globalThis[firstReleaseKey] = Object.freeze({ layout: 0 });
  const error = thrown(() => singleton({ name: "db", create: () => 1 }));
  expectError(error, "CONFIGURATION", "db", "incompatible", "layout version 0", "single version");
  for (const call of [createRegistry, start, shutdown, inspect, resetAll]) {
    expect((await failure(call)).code).toBe("CONFIGURATION");
  }
});
