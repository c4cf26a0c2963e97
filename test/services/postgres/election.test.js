import { describe, expect, test, vi } from "vitest";
import { creation, doubleCreate, lifetime, scope, singleton } from "../../../src/index.js";
import { override, resetAll } from "../../../src/testing.js";
import { deferred, durations, never, useBench } from "./support/bench.js";

const bench = useBench();

describe("the election", () => {
  test("starts nothing at definition", async () => {
    bench.replica("a");
    await vi.dynamicImportSettled();
    expect(bench.openSessions()).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("gives only the holder of the lock an instance", async () => {
    const replicas = [await bench.started("a"), await bench.started("b"), await bench.started("c")];
    await bench.passElection();
    expect(replicas.map(({ handle }) => handle.peek())).toEqual([
      { id: "a" },
      undefined,
      undefined,
    ]);
    expect(replicas.map(({ handle }) => handle.state)).toEqual(["active", "creating", "creating"]);
    expect(bench.log).toEqual(["a creates"]);
    expect(replicas.flatMap(({ errors }) => errors)).toEqual([]);
  });

  test("elects a leader for each name", async () => {
    await bench.leading("a");
    await bench.leading("b", { name: "another job" });
    expect(bench.log).toEqual(["a creates", "b creates"]);
  });

  test("holds the lock for the grace period before it creates", async () => {
    const a = await bench.started("a");
    const lockedAt = performance.now();
    expect(await bench.holder()).toBeTypeOf("number");
    await bench.until(a.handle.peek);
    expect(a.times.creates - lockedAt).toBe(durations.graceMs);
  });

  test("resolves start() again on a leader and on a standby, with no second session", async () => {
    const a = await bench.leading("a");
    const b = await bench.started("b");
    await a.registry.start();
    await b.registry.start();
    expect(bench.openSessions()).toHaveLength(2);
  });

  test("resolves start() on a standby that get() has entered", async () => {
    await bench.leading("a");
    const b = bench.replica("b");
    b.handle.get();
    await bench.passElection();
    await b.registry.start();
    expect(b.handle.peek()).toBeUndefined();
  });

  test("makes get() on a standby wait until it is elected", async () => {
    const a = await bench.leading("a");
    const b = bench.replica("b", { creation: creation.lazy });
    const instance = b.handle.get();
    await bench.passElection();
    await bench.settle(a.registry.shutdown());
    expect(await bench.settle(instance)).toEqual({ id: "b" });
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
  });

  test("limits the wait for a lease on a standby", async () => {
    await bench.leading("a");
    const b = await bench.started("b");
    const error = await bench.rejection(b.handle.with(() => {}, { timeoutMs: 10 }));
    expect(error.code).toBe("TIMEOUT");
  });

  test("keeps a name that looks like SQL as text", async () => {
    bench.name = "'); select pg_sleep(99); -- \\ $1 é";
    await bench.leading("a");
    expect(await bench.holder()).toBeTypeOf("number");
  });
});

describe("the release of the lock", () => {
  test("waits for the disposer", async () => {
    const disposer = deferred();
    const a = await bench.leading("a", { dispose: () => disposer.promise });
    const b = await bench.started("b");
    const holder = await bench.holder();
    const shutdown = a.registry.shutdown({ timeoutMs: Infinity });
    await bench.passElection();
    expect(await bench.holder()).toBe(holder);
    disposer.resolve();
    await bench.settle(shutdown);
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
  });

  test("is done when shutdown() resolves, and leaves no session and no timer", async () => {
    const a = await bench.leading("a");
    await a.registry.shutdown();
    expect(await bench.holder()).toBeUndefined();
    expect(bench.openSessions()).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
    expect(a.errors).toEqual([]);
  });

  test("follows a disposer that throws", async () => {
    const failure = new Error("stuck");
    const a = await bench.leading("a", { dispose: () => Promise.reject(failure) });
    const { errors } = await bench.rejection(a.registry.shutdown());
    expect(errors).toMatchObject([{ code: "DISPOSE_FAILED", cause: failure }]);
    expect(await bench.holder()).toBeUndefined();
  });

  test("waits for a disposer that shutdown has given up on", async () => {
    const disposer = deferred();
    const a = await bench.leading("a", { dispose: () => disposer.promise });
    const b = await bench.started("b");
    const { errors } = await bench.rejection(a.registry.shutdown());
    expect(errors).toMatchObject([{ code: "TIMEOUT" }]);
    await bench.passElection();
    disposer.resolve();
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
  });

  test("waits for a create that ignores its signal, and for the disposer of its result", async () => {
    const created = deferred();
    const a = await bench.started("a", { create: () => created.promise });
    const b = await bench.started("b");
    await bench.until(() => a.times.creates);
    await bench.rejection(a.registry.shutdown());
    await bench.passElection();
    created.resolve();
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
  });

  test("does not hold up shutdown on a connection that has just gone silent", async () => {
    const proxy = await bench.proxy();
    const a = await bench.leading("a", { connection: proxy.config });
    proxy.silence();
    await bench.settle(a.registry.shutdown());
    expect(bench.openSessions()).toEqual([]);
  });

  test("does not fail shutdown when the connection breaks under it", async () => {
    const proxy = await bench.proxy();
    const a = await bench.leading("a", { connection: proxy.config, dispose: proxy.refuse });
    await bench.settle(a.registry.shutdown());
    expect(bench.log).toEqual(["a creates", "a disposed"]);
  });

  test("follows the last lease of a reference-counted instance", async () => {
    const a = bench.replica("a", { creation: creation.lazy, lifetime: lifetime.refCounted() });
    expect(await bench.settle(a.handle.with(bench.holder))).toBeTypeOf("number");
    await bench.until(() => a.handle.state === "virgin");
    expect(await bench.holder()).toBeUndefined();
  });
});

describe("a create that fails", () => {
  const failure = new Error("no mailer");

  test("gives its caller the error, and frees the lock", async () => {
    const create = vi.fn().mockRejectedValueOnce(failure);
    const a = bench.replica("a", { creation: creation.lazy, create });
    expect(await bench.rejection(a.handle.get())).toBe(failure);
    await bench.passElection();
    expect(await bench.holder()).toBeUndefined();
    expect(await bench.settle(a.handle.get())).toEqual({ id: "a" });
  });

  test("does not make start() succeed after shutdown", async () => {
    const a = bench.replica("a", { create: () => Promise.reject(failure) });
    await bench.rejection(a.handle.get());
    await a.registry.shutdown();
    expect((await bench.rejection(a.registry.start())).errors).toMatchObject([
      { code: "SHUT_DOWN" },
    ]);
  });

  test("lets another replica try first", async () => {
    await bench.started("a", { create: () => Promise.reject(failure) });
    await bench.leading("b");
    expect(bench.log).toEqual(["a creates", "b creates"]);
  });

  test("is reported once and tried again after start(), however often that was called", async () => {
    const create = vi.fn().mockRejectedValueOnce(failure).mockRejectedValueOnce(failure);
    const a = await bench.started("a", { create });
    await a.registry.start();
    await bench.until(a.handle.peek);
    expect(a.errors.filter((error) => error !== failure)).toMatchObject([
      { code: "NOT_CREATED", cause: failure },
      { code: "NOT_CREATED", cause: failure },
    ]);
  });

  test("is not tried again after an observer has called destroy()", async () => {
    const a = await bench.started("a", { create: () => Promise.reject(failure) });
    a.registry.observe(() => a.handle.destroy());
    await bench.passElection();
    expect(bench.log).toEqual(["a creates"]);
    expect(bench.openSessions()).toEqual([]);
  });

  test("is not tried again when it is the access policy that refuses the instance", async () => {
    const expose = () => {
      throw failure;
    };
    const a = await bench.started("a", { access: { axis: "access", expose } });
    await bench.passElection();
    expect(bench.log).toEqual(["a creates", "a disposed"]);
    expect(a.errors).toEqual([failure, failure]);
    expect(await bench.holder()).toBeUndefined();
  });
});

describe("teardown before there is an instance", () => {
  test.each([
    ["shutdown()", ({ registry }) => registry.shutdown(), "SHUT_DOWN"],
    ["destroy()", ({ handle }) => handle.destroy(), "DEAD_REFERENCE"],
    ["resetAll()", ({ registry }) => resetAll(registry), "SHUT_DOWN"],
  ])("%s ends a standby's wait for good", async (_, end, code) => {
    const a = await bench.leading("a");
    const b = await bench.started("b");
    const waiting = b.handle.get();
    await end(b);
    await expect(waiting).rejects.toMatchObject({ code });
    await a.registry.shutdown();
    expect(bench.openSessions()).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
    expect(b.errors).toEqual([]);
  });

  test.each([
    ["a standby", () => bench.leading("a")],
    ["a winner in its grace period", () => {}],
  ])("%s leaves as soon as shutdown begins, whatever that waits for", async (_, before) => {
    await before();
    const others = bench.openSessions();
    const b = await bench.started("b");
    const disposer = deferred();
    const create = () => ({});
    const dispose = () => disposer.promise;
    singleton({ registry: b.registry, dependsOn: [b.handle], create, dispose }).get();
    const waiting = b.handle.get();
    const shutdown = b.registry.shutdown({ timeoutMs: Infinity });
    await expect(waiting).rejects.toMatchObject({ code: "SHUT_DOWN" });
    await expect(b.handle.get()).rejects.toMatchObject({ code: "SHUT_DOWN" });
    expect(bench.openSessions()).toEqual(others);
    disposer.resolve();
    await shutdown;
    expect(b.errors).toEqual([]);
  });

  test("a leaky standby stays through shutdown, until destroy()", async () => {
    const a = await bench.leading("a");
    const b = await bench.started("b", { lifetime: lifetime.leaky });
    await b.registry.shutdown();
    await a.registry.shutdown();
    await bench.until(b.handle.peek);
    await b.handle.destroy();
    expect(bench.openSessions()).toEqual([]);
  });

  test("frees the lock during the grace period", async () => {
    const a = await bench.started("a");
    await a.registry.shutdown();
    await bench.leading("b");
    expect(bench.log).toEqual(["b creates"]);
  });

  test("opens no session when it comes straight after start()", async () => {
    const a = bench.replica("a");
    const started = a.registry.start().catch((error) => error);
    await a.registry.shutdown();
    expect((await started).errors).toMatchObject([{ code: "SHUT_DOWN" }]);
    expect(bench.openSessions()).toEqual([]);
  });

  test("ends a connection attempt that gets no answer", async () => {
    const proxy = await bench.proxy();
    proxy.silence();
    const a = bench.replica("a", { connection: proxy.config });
    const waiting = a.handle.get();
    while (!proxy.accepted) await new Promise(setImmediate);
    await a.registry.shutdown();
    await expect(waiting).rejects.toMatchObject({ code: "SHUT_DOWN" });
    expect(bench.openSessions()).toEqual([]);
  });
});

describe("with the other policies", () => {
  test("keeps instance and lock when a global singleton is defined again", async () => {
    const a = await bench.leading("a", { scope: scope.global });
    const holder = await bench.holder();
    const reloaded = await bench.started("reloaded", { scope: scope.global, registry: a.registry });
    expect(reloaded.handle.peek()).toEqual({ id: "a" });
    expect(await bench.holder()).toBe(holder);
    await bench.terminate();
    await bench.until(() => reloaded.times.creates);
    expect(bench.log).toEqual(["a creates", "a disposed", "reloaded creates"]);
  });

  test("hands over to a new version of a leader", async () => {
    const a = await bench.leading("v1", { scope: scope.versioned(1) });
    await bench.leading("v2", { scope: scope.versioned(2), registry: a.registry });
    expect(bench.log).toEqual(["v1 creates", "v1 disposed", "v2 creates"]);
    expect(bench.openSessions()).toHaveLength(1);
  });

  test("stands with the new version of a standby", async () => {
    const a = await bench.leading("a");
    const { registry, errors } = await bench.started("v1", { scope: scope.versioned(1) });
    const v2 = await bench.started("v2", { scope: scope.versioned(2), registry });
    expect(bench.openSessions()).toHaveLength(2);
    await a.registry.shutdown();
    await bench.until(v2.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "v2 creates"]);
    expect(errors).toEqual([]);
  });

  test("goes through a new election to recreate", async () => {
    const a = await bench.leading("a", { doubleCreate: doubleCreate.recreate });
    await bench.settle(a.handle.create());
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
  });

  test("needs no server while it is overridden", async () => {
    const a = bench.replica("a");
    await override(a.handle, { id: "fake" });
    await a.registry.start();
    expect(await a.handle.get()).toEqual({ id: "fake" });
    expect(bench.openSessions()).toEqual([]);
  });

  test("can be started again after resetAll()", async () => {
    const a = await bench.leading("a");
    await resetAll(a.registry);
    expect(await bench.holder()).toBeUndefined();
    await bench.settle(a.registry.start());
    await bench.until(a.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
  });

  test("keeps a new instance waiting for the lock of one whose disposer timed out", async () => {
    const a = await bench.leading("a", { dispose: vi.fn().mockImplementationOnce(never) });
    await bench.rejection(a.handle.destroy());
    const next = a.handle.create();
    await bench.passElection();
    expect(bench.log).toEqual(["a creates"]);
    const [, waiting] = bench.openSessions();
    await bench.terminate();
    await bench.settle(next);
    await bench.passElection();
    expect(await bench.holder()).toBe(waiting.processID);
    expect(bench.log).toEqual(["a creates", "a creates"]);
  });
});
