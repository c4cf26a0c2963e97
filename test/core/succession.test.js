// What passes from one instance or definition to the next, and what has to wait.
import { describe, expect, it } from "vitest";
import {
  access,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  refresh,
  replacement,
  scope,
  threading,
} from "../../src/index.js";
import { deferred, settle, track } from "../support/async.js";
import { expectError } from "../support/errors.js";
import { uniqueName, world } from "../support/world.js";

const overlapping = { replacement: replacement.overlapping };

describe("a new definition", () => {
  it("does not replace an instance that shutdown is about to dispose", async () => {
    const { define, registry } = world();
    const name = uniqueName();
    const stopped = deferred();
    const old = define(name, { scope: scope.versioned(1) }).get();
    define("server", { onDispose: () => stopped.promise }).get();
    const done = registry.shutdown();

    expect(define(name, { scope: scope.versioned(2) }).get()).toBe(old);

    stopped.resolve();
    await done;
  });

  it("does not overlap with an instance whose own definition forbids that", () => {
    const { define, log } = world();
    const name = uniqueName();
    define(name, { scope: scope.versioned(1) }).get();

    define(name, { scope: scope.versioned(2), ...overlapping }).get();

    expect(log).toEqual([`+${name}`, `-${name}`, `+${name}`]);
  });

  it("does not hide that a call made before it was handed the instance itself", async () => {
    const { define, defineAsync, defineGated, disposed } = world();
    const name = uniqueName();
    const { handle: db, gate } = defineGated(name, { scope: scope.global });
    const created = defineAsync("service", { onCreate: () => db.get() }).get();
    define(name, { scope: scope.global, threading: threading.exclusive });
    gate.resolve();
    await created;

    invalidate(db);
    await settle();

    expect(disposed()).toEqual(["service", name]);
  });
});

describe("an overlapping replacement", () => {
  it("leaves the dependents to a destroy() that began during the refresh", async () => {
    const { define, defineAsync } = world();
    const db = defineAsync("db", overlapping);
    const api = defineAsync("api", { ...overlapping, onCreate: () => db.get() });
    const old = await api.get();
    const lease = define("server", { dependsOn: [api] }).acquire();

    track(refresh(db));
    const destroyed = db.destroy();
    await settle();

    expect(api.peek()).toBe(old);
    lease.release();
    await destroyed;
  });

  it("gives a key's next instance to its caller before that can count as idle", async () => {
    const { registry } = world();
    const tenant = keyed({
      ...overlapping,
      registry,
      threading: threading.async,
      lifetime: lifetime.refCounted(),
      doubleCreate: doubleCreate.recreate,
      create: () => ({ isOpen: true }),
      dispose: (connection) => {
        connection.isOpen = false;
      },
    });
    await tenant("acme").get();

    expect(await tenant("acme").create()).toEqual({ isOpen: true });
  });

  it("keeps the next instance from going idle while a proxy is out", async () => {
    const { define, log } = world();
    const client = define("client", {
      ...overlapping,
      access: access.forwarding,
      lifetime: lifetime.refCounted(),
    });
    client.create();

    await refresh(client);

    expect(log).toEqual(["+client", "+client", "-client"]);
  });

  it("does not rebuild a dependent on something that is yet to go", () => {
    const { define } = world();
    const db = define("db", overlapping);
    const repository = define("repository", { onCreate: () => db.get() });
    const api = define("api", { ...overlapping, onCreate: () => [db.get(), repository.get()] });
    const lease = api.acquire();

    invalidate(db);

    expect(api.get()).toBe(lease.value);
    lease.release();
    expect(api.get().serial).toBe(2);
  });
});

it("a recreate spares the creation that asked for it, but not that singleton's next one", async () => {
  const { defineAsync, disposed } = world();
  const config = defineAsync("config", { doubleCreate: doubleCreate.recreate });
  const lease = await config.acquire();
  let tries = 0;
  const app = defineAsync("app", {
    dependsOn: [config],
    onCreate() {
      if (++tries > 1) return;
      track(config.create());
      throw new Error("outdated");
    },
  });
  await expect(app.get()).rejects.toThrow("outdated");
  await app.get();

  lease.release();
  await settle();

  expect(disposed()).toEqual(["app", "config"]);
});

it("a refresh that fails after a dependency was turned around leaves both singletons usable", async () => {
  const { define, defineAsync, registry } = world();
  const connected = deferred();
  let isReversed = false;
  const cache = define("cache", { ...overlapping, dependsOn: () => (isReversed ? [db] : []) });
  let tries = 0;
  const db = defineAsync("db", {
    replacement: { ...replacement.overlapping, overlapsOn: (cause) => cause === "refresh" },
    dependsOn: () => (isReversed ? [] : [cache]),
    onCreate: () => ++tries === 2 && connected.promise,
  });
  cache.get();
  const lease = await db.acquire();
  isReversed = true;
  const refreshed = refresh(db);
  invalidate(db);
  invalidate(cache);
  cache.get();

  const heard = [];
  registry.observe(({ type }) => heard.push(type));

  connected.reject(new Error("refused"));
  await expect(refreshed).rejects.toThrow("refused");
  expect(heard).toEqual(["failed"]);
  lease.release();

  expect([(await db.get()).serial, cache.get().serial]).toEqual([2, 2]);
  await registry.shutdown();
});

it("a cycle that shows only when the next instance is given out fails that call alone", async () => {
  const { defineAsync } = world();
  const connected = deferred();
  let needsCache = true;
  let tries = 0;
  const cache = defineAsync("cache", { onCreate: () => db.get() });
  const db = defineAsync("db", {
    replacement: { ...replacement.overlapping, overlapsOn: (cause) => cause === "refresh" },
    dependsOn: () => (needsCache ? [cache] : []),
    onCreate: () => ++tries === 2 && connected.promise,
  });
  const lease = await db.acquire();
  needsCache = false;
  track(refresh(db));
  invalidate(db);
  const [circular, other] = [track(cache.get()), track(db.get())];
  connected.reject(new Error("refused"));
  await settle();

  needsCache = true;
  lease.release();
  await settle();

  expectError(circular.error, "CIRCULAR_DEPENDENCY", "db", "cache");
  expect(other.value.serial).toBe(2);
});
