import { describe, expect, it, vi } from "vitest";
import { storeLeader } from "../../src/election.js";
import * as main from "../../src/index.js";
import * as mini from "../../src/mini.js";
import { leader } from "../../src/postgres.js";
import { override } from "../../src/testing.js";
import { shared } from "../../src/threads.js";
import { requestBound, tabLeader } from "../../src/web.js";
import { deferred, settle } from "../support/async.js";
import { captureStderr, expectError, failure, thrown } from "../support/errors.js";

const { category, invalidate, singleton, threading, watch } = mini;
const define = (options) => singleton({ name: "db", create: () => ({}), ...options });
const expectMainNamed = (error, name = "db") =>
  expectError(error, "CONFIGURATION", name, '"policy-singleton"');

it("has the main entry's own policy objects", () => {
  const axes = Object.entries(mini).filter(([, value]) => typeof value === "object");
  const all = new Map(Object.entries(main));
  expect(axes).toHaveLength(8);
  for (const [axis, policies] of axes) {
    for (const name in policies) expect(policies[name]).toBe(all.get(axis)[name]);
  }
});

describe("what it cannot honour names the main entry", () => {
  it.each([
    { dependsOn: [] },
    { registry: main.createRegistry() },
    { teardownTimeoutMs: 1 },
    { attempt: main.attempt.retry() },
    { replacement: main.replacement.overlapping },
    { creation: main.creation.eager },
    { lifetime: main.lifetime.longevity(1) },
    { access: main.access.forwarding },
    { access: main.access.callable },
    { threading: main.threading.exclusive },
    { threading: shared },
    { threading: tabLeader },
    { threading: requestBound },
    { threading: storeLeader({ store: { claim() {}, release() {} } }) },
    { threading: leader({ connection: { host: "127.0.0.1" } }) },
  ])("option %#", (options) => {
    expectMainNamed(thrown(() => define(options)));
    expectMainNamed(
      thrown(() => category(options)),
      "category()",
    );
  });

  it.each(["closing", "defer", "expireIn", "refreshIn"])("the context's %s", (member) => {
    expectMainNamed(thrown(define({ create: (context) => context[member] }).get));
    const stderr = captureStderr();
    const onCreate = (_slot, context) => context[member];
    define({ lifetime: { axis: "lifetime", longevity: 0, onCreate } }).get();
    expectMainNamed(stderr.mock.calls[0][0]);
  });

  it.each(Object.values(threading))("a time limit under threading.$name", async (policy) => {
    const db = define({ threading: policy });
    for (const call of [db.acquire, db.destroy, (limits) => db.with(() => {}, limits)]) {
      expectMainNamed(await failure(() => call({ timeoutMs: 1 })));
    }
    expect(db.state).toBe("virgin");
  });
});

describe.each([
  ["the main entry", main],
  ["/mini", mini],
])("%s", (_, entry) => {
  it.each([
    undefined,
    {},
    { create() {}, name: "" },
    { create() {}, dispose: 1 },
    { create() {}, lifetme: mini.lifetime.leaky },
    { create() {}, lifetime: "leaky" },
    { create() {}, lifetime: null },
    { create() {}, lifetime: mini.lifetime.refCounted },
    { create() {}, lifetime: mini.creation.lazy },
    { create() {}, access: { axis: "access" } },
    { create() {}, scope: mini.scope.global },
    { async create() {} },
  ])("refuses the bad options %#", (options) => {
    expect(thrown(() => entry.singleton(options)).code).toBe("CONFIGURATION");
  });

  it("disposes what a synchronous create promised", async () => {
    const dispose = vi.fn();
    const db = entry.singleton({ create: () => Promise.resolve("late"), dispose });
    expect(thrown(db.get).code).toBe("CONFIGURATION");
    await settle();
    expect([db.state, dispose.mock.calls]).toEqual(["virgin", [["late"]]]);
  });

  it("takes no signal for destroy()", async () => {
    const db = entry.singleton({ create: () => ({}) });
    db.get();
    await db.destroy({ signal: AbortSignal.abort() });
    expect(db.state).toBe("destroyed");
  });

  it("does not fail a destroy() for a disposer that failed before it", async () => {
    captureStderr();
    const db = entry.singleton({
      threading: threading.async,
      create: ({ invalidate }) => invalidate(),
      dispose() {
        Promise.resolve().then(() => destroyed.push(db.destroy()));
        throw new Error("stuck");
      },
    });
    const destroyed = [];
    await failure(db.get);
    await settle();
    expect(await Promise.all(destroyed)).toEqual([undefined]);
  });

  it("gives the path of a cycle through another singleton", () => {
    const a = entry.singleton({ name: "a", create: () => b.get() });
    const b = entry.singleton({ name: "b", create: () => a.get() });
    expect(thrown(a.get)).toMatchObject({ code: "CIRCULAR_DEPENDENCY", path: ["a", "b", "a"] });
  });

  it("gives the same promise from get() until the instance goes", async () => {
    const db = entry.singleton({ threading: threading.async, create: async () => ({}) });
    const first = db.get();
    expect(db.get()).toBe(first);
    await first;
    expect(db.get()).toBe(first);
    entry.invalidate(db);
    expect(await db.get()).not.toBe(await first);
  });

  it("keeps a get() with the first one's instance when a create() comes between them", async () => {
    captureStderr();
    const disposal = deferred();
    const options = {
      name: `between ${entry === mini}`,
      threading: threading.async,
      create: (_context, user) => ({ user }),
    };
    // Its first result is spoilt, so the calls below join a creation whose disposer is running.
    const db = entry.singleton({
      ...options,
      scope: entry.scope.global,
      create: ({ invalidate }) => invalidate(),
      dispose: () => disposal.promise,
    });
    const first = db.get();
    await settle();
    const created = db.create("ada");
    const second = db.get();
    // A new version restarts them all, and now the create() replaces what the first get() made.
    const { doubleCreate, scope } = entry;
    entry.singleton({ ...options, scope: scope.versioned(1), doubleCreate: doubleCreate.recreate });
    const lease = db.acquire();
    disposal.resolve();
    expect(await Promise.all([first, second, created])).toEqual([{}, {}, { user: "ada" }]);
    (await lease).release();
  });

  it("takes a threading policy of the user's that needs a name", () => {
    const own = { axis: "threading", waits: false, needsName: true };
    expect(entry.singleton({ name: "db", threading: own, create: () => 1 }).get()).toBe(1);
    expect(thrown(() => entry.singleton({ threading: own, create() {} })).code).toBe(
      "CONFIGURATION",
    );
  });

  it("takes one whose view follows the instance, and refuses that view in invalidate()", () => {
    const view = {};
    const wrap = (slot) => ({ get: () => slot.get() && view, peek: () => slot.peek() && view });
    const instance = {};
    const db = entry.singleton({
      threading: { axis: "threading", waits: false, follows: true, wrap },
      create: () => instance,
    });
    expect(db.get()).toBe(view);
    expect(thrown(() => entry.invalidate(db, view)).code).toBe("CONFIGURATION");
    expect(db.state).toBe("active");
    entry.invalidate(db, instance);
    expect(db.state).toBe("virgin");
  });

  it.each([1, null, { signal: {} }, { timeout: 1 }])(
    "rejects the lease options %o",
    async (bad) => {
      const db = entry.singleton({ threading: threading.async, create: () => ({}) });
      await expect(db.acquire(bad)).rejects.toMatchObject({ code: "CONFIGURATION" });
      await expect(db.with(bad)).rejects.toMatchObject({ code: "CONFIGURATION" });
      expect(db.state).toBe("virgin");
    },
  );

  it("reports an instance that is refused after its callers have gone", async () => {
    const stderr = captureStderr();
    const reason = new Error("refused");
    const expose = () => {
      throw reason;
    };
    const db = entry.singleton({
      threading: threading.async,
      access: { axis: "access", expose },
      create: () => ({}),
    });
    const caller = new AbortController();
    const lease = failure(() => db.acquire({ signal: caller.signal }));
    caller.abort();
    await Promise.all([lease, settle()]);
    expect(stderr.mock.calls.flat()).toContain(reason);
  });

  it("tells a watcher of each change until it is stopped", async () => {
    const db = entry.singleton({ create: () => ({}) });
    const states = [];
    const stop = entry.watch(db, () => states.push(db.state));
    for (const step of [
      db.get,
      db.get,
      () => entry.invalidate(db),
      db.get,
      db.destroy,
      stop,
      db.create,
    ]) {
      step();
      await settle();
    }
    expect(states).toEqual(["active", "virgin", "active", "destroyed"]);
  });

  it("ends a creation that its own policy keeps resetting", async () => {
    const lifetime = { axis: "lifetime", longevity: 0, onCreate: (slot) => slot.reset() };
    const db = entry.singleton({ threading: threading.async, lifetime, create: () => ({}) });
    expect((await failure(db.get)).code).toBe("DEAD_REFERENCE");
  });
});

it("each entry refuses the other's handles", async () => {
  const [small, full] = [define(), main.singleton({ create: () => ({}) })];
  for (const call of [
    () => main.singleton({ dependsOn: [small], create() {} }),
    () => main.invalidate(small),
    () => main.watch(small, () => {}),
    () => override(small, {}),
    () => invalidate(full),
    () => watch(full, () => {}),
  ]) {
    const message = expect.stringContaining("policy-singleton/mini");
    expect(await failure(call)).toMatchObject({ code: "CONFIGURATION", message });
  }
});
