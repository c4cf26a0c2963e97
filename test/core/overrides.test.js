import { describe, expect, it, test, vi } from "vitest";
import {
  access,
  creation,
  doubleCreate,
  doubleDestroy,
  lifetime,
  threading,
} from "../../src/index.js";
import { override } from "../../src/testing.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, teardownFailures } from "../support/errors.js";
import { plainThreadings, threadings, world } from "../support/world.js";

const fake = { name: "fake" };

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  it("gives the fake to every kind of call, and creates nothing", async () => {
    const { define, log } = world();
    const db = define("db", { threading: policy, doubleCreate: doubleCreate.fail });
    const { restore } = await override(db, fake);
    const lease = await db.acquire();
    for (const result of [db.get(), db.peek(), db.create(), lease.value, db.with((x) => x)]) {
      expect(await result).toBe(fake);
    }
    lease.release();
    expect(db.state).toBe("active");
    await restore();
    expect([db.state, log]).toEqual(["virgin", []]);
  });

  it("resets dependents on the way in and out, and leaves the real instance", async () => {
    const { define, log } = world();
    const db = define("db", { threading: policy });
    const app = define("app", { threading: policy, create: db.get });
    const real = await app.get();
    await db.get();
    await db.get();
    const swap = await override(db, fake);
    expect(await app.get()).toBe(fake);
    await swap[Symbol.asyncDispose]();
    expect(await app.get()).toBe(real);
    expect(log).toEqual(["+db", "-app", "-app"]);
  });

  it("gives a dependent's disposer the instance that it was built on", async () => {
    const { define } = world();
    const db = define("db", { threading: policy });
    const seen = [];
    const onDispose = async () => seen.push((await settle().then(db.get)).name);
    const app = define("app", { dependsOn: [db], onDispose });
    await db.get();
    app.get();
    const { restore } = await override(db, fake);
    app.get();
    await restore();
    expect(seen).toEqual(["db", "fake"]);
  });

  it.each([[undefined], [0]])("takes %s as a fake", async (value) => {
    const db = world().define("db", { threading: policy });
    await override(db, value);
    expect(await db.get()).toBe(value);
  });
});

it("never disposes the fake, and destroy() leaves the real instance", async () => {
  const { define, registry, log } = world();
  const db = define("db", { doubleDestroy: doubleDestroy.fail });
  const disposable = { [Symbol.dispose]: vi.fn() };
  db.get();
  await override(db, disposable);
  await db.destroy();
  expect(log).toEqual(["+db"]);
  await registry.shutdown();
  expect(log).toEqual(["+db", "-db"]);
  expect(disposable[Symbol.dispose]).not.toHaveBeenCalled();
});

it("nests, and restores in any order", async () => {
  const { define } = world();
  const db = define("db", { create: () => "real" });
  const app = define("app", { create: db.get });
  const [a, b, c] = [await override(db, "a"), await override(db, "b"), await override(db, "c")];
  expect(app.get()).toBe("c");
  await b.restore();
  expect(app.peek()).toBe("c");
  await c.restore();
  expect(app.get()).toBe("a");
  await c.restore();
  expect(app.peek()).toBe("a");
  await a.restore();
  expect(app.get()).toBe("real");
});

it("restores nested overrides that are given back together", async () => {
  const { define } = world();
  const db = define("db", { create: () => "real" });
  const app = define("app", { create: db.get, onDispose: settle });
  const [outer, inner] = [await override(db, "outer"), await override(db, "inner")];
  app.get();
  await Promise.all([inner.restore(), outer.restore()]);
  expect(app.get()).toBe("real");
});

it("stands in for a singleton that is destroyed or explicit", async () => {
  const db = world().define("db", { creation: creation.explicit });
  db.create();
  await db.destroy();
  const { restore } = await override(db, fake);
  db.keepAlive().release();
  expect(db.get()).toBe(fake);
  await restore();
  expect(db.state).toBe("destroyed");
});

it("builds a dependent that was being created anew, on the fake", async () => {
  const { define, defineAsync } = world();
  const gate = deferred();
  const db = define("db");
  const app = defineAsync("app", { create: () => Promise.all([db.get(), gate.promise]) });
  const caller = app.get();
  const swapped = override(db, fake);
  gate.resolve();
  await swapped;
  expect((await caller)[0]).toBe(fake);
});

it("gives the fake to a call that was waiting its turn", async () => {
  const db = world().defineAsync("db", { onDispose: forever });
  await db.get();
  db.destroy({ timeoutMs: Infinity });
  const waiting = db.create();
  await override(db, fake);
  expect(await waiting).toBe(fake);
});

it.each(threadings)("is followed by a forwarding proxy (%s)", async (_, policy) => {
  const db = world().define("db", { threading: policy, access: access.forwarding });
  const proxy = await db.with((value) => value);
  const { restore } = await override(db, fake);
  expect(proxy.name).toBe("fake");
  expect((await db.with((value) => value)) === proxy).toBe(true);
  await restore();
  expect(proxy.name).toBe("db");
});

it("is followed by the view of threading.exclusive", async () => {
  const db = world().define("db", {
    threading: threading.exclusive,
    create: () => ({ ask: () => "real" }),
  });
  const view = await db.get();
  await override(db, { ask: () => "fake" });
  expect(await view.ask()).toBe("fake");
});

it("keeps a refCounted instance untouched until it is restored", async () => {
  const { define, log } = world();
  const db = define("db", { lifetime: lifetime.refCounted() });
  define("app", { onCreate: db.get }).get();
  const { restore } = await override(db, fake);
  db.keepAlive().release();
  expect(log).toEqual(["+db", "+app", "-app"]);
  await restore();
  expect(log.at(-1)).toBe("-db");
});

it("stops the idle timer of the real instance", async () => {
  const advance = fakeTime();
  const { define, log } = world();
  const db = define("db", { lifetime: lifetime.refCounted({ idleMs: 10 }) });
  db.acquire().release();
  await override(db, fake);
  await advance(10);
  expect(log).toEqual(["+db"]);
});

describe("when a dependent's disposer fails", () => {
  function setUp(options) {
    const { define } = world();
    const db = define("db", options);
    const onDispose = () => Promise.reject(new Error("stuck"));
    return { db, app: define("app", { onCreate: db.get, onDispose }) };
  }

  it("override() rejects and swaps nothing", async () => {
    const { db, app } = setUp();
    app.get();
    const { message } = await rejection(override(db, fake));
    expect(message).toContain('Resetting the dependents of "db" failed:\n  "app" failed');
    expect(db.get().name).toBe("db");
  });

  it("a refCounted instance that has so lost its last user is disposed", async () => {
    const { db, app } = setUp({ lifetime: lifetime.refCounted() });
    app.get();
    await rejection(override(db, fake));
    expect(db.state).toBe("virgin");
  });

  it("restore() rejects, and takes the fake out all the same", async () => {
    const { db, app } = setUp();
    const { restore } = await override(db, fake);
    app.get();
    expect(await teardownFailures(restore())).toEqual(["DISPOSE_FAILED app"]);
    expect(db.get().name).toBe("db");
  });
});

it("refuses what is no handle, and a fake that the access policy cannot serve", async () => {
  expectError(await rejection(override({}, fake)), "CONFIGURATION", "override()", "a handle");
  const db = world().define("db", { access: access.forwarding });
  expectError(await rejection(override(db, 1)), "CONFIGURATION", "db", "access.forwarding");
  expect(db.state).toBe("virgin");
});

test("get() gives a fake through the access policy, as it gives the real instance", async () => {
  const db = world().defineAsync("db", { access: access.forwarding });
  const proxy = await db.get();
  await override(db, { name: "fake" });
  expect(await db.get()).toBe(proxy);
  expect(proxy.name).toBe("fake");
});

test("override() waits five seconds for a dependent's disposer", async () => {
  const advance = fakeTime();
  const { define } = world();
  const db = define("db");
  define("app", { onCreate: db.get, onDispose: forever }).get();
  const swap = track(override(db, {}));
  await advance(4999);
  expect(swap.status).toBe("pending");
  await advance(1);
  expect(swap.error.errors.map(({ code }) => code)).toEqual(["TIMEOUT"]);
});
