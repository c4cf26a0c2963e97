import { inspect } from "node:util";
import { describe, expect, it, vi } from "vitest";
import {
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  lifetime,
  scope,
  singleton,
  threading,
} from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import {
  Counter,
  createLate,
  createPair,
  createProcess,
  deferred,
  failureOf,
  until,
} from "./support.js";

const totalOf = async (handle) => (await handle.get()).add(0);

describe("creation from a worker", () => {
  it("passes on what create throws, and tries again", async () => {
    const create = vi.fn(() => new Counter()).mockRejectedValueOnce(new RangeError("not yet"));
    const { remote } = createPair({ create });
    await expect(remote.get()).rejects.toThrow(RangeError);
    expect(remote.state).toBe("virgin");
    expect(await totalOf(remote)).toBe(0);
  });

  it("waits for an explicit singleton's create(), whichever thread makes it", async () => {
    const { owner, remote, newWorker } = createPair({ creation: creation.explicit });
    await expect(remote.get()).rejects.toMatchObject({ code: "NOT_CREATED" });
    await remote.create(40);
    const other = newWorker().define({ creation: creation.explicit });
    expect(await other.with((view) => view.add(2))).toBe(42);
    expect(await totalOf(owner)).toBe(42);
  });

  it("lets the main thread say whether a create() is a second one", async () => {
    const { remote } = createPair({ creation: creation.explicit, doubleCreate: doubleCreate.fail });
    await failureOf(remote.get());
    await remote.create(1);
    await expect(remote.create(2)).rejects.toMatchObject({ code: "DOUBLE_CREATE" });
    expect(await totalOf(remote)).toBe(1);
  });

  it("is done by start() for an eager singleton, without pinning it", async () => {
    const pair = createPair({ creation: creation.eager, lifetime: lifetime.refCounted() });
    await pair.worker.registry.start();
    expect(pair.owner.state).toBe("active");
    await pair.owner.with(() => {});
    expect(pair.owner.state).toBe("virgin");
  });
});

describe.each(["owner", "remote"])("after the %s has", (side) => {
  it("recreated the instance, the views of both threads follow", async () => {
    const pair = createPair({ doubleCreate: doubleCreate.recreate });
    const views = [await pair.owner.get(), await pair.remote.get()];
    await pair[side].create(100);
    expect([await views[0].add(1), await views[1].add(1)]).toEqual([101, 102]);
  });

  it("destroyed it, it is dead on both threads until a create()", async () => {
    const dispose = vi.fn();
    const pair = createPair({ dispose });
    const view = await pair.remote.get();
    await pair[side].destroy();
    expect(dispose).toHaveBeenCalledTimes(1);
    expect(pair.remote.peek()).toBeUndefined();
    for (const use of [pair.remote.get, pair.owner.get, pair.remote.acquire, () => view.add(1)]) {
      await expect(use()).rejects.toMatchObject({ code: "DEAD_REFERENCE", singleton: "counter" });
    }
    expect(pair.remote.state).toBe("destroyed");
    await pair.owner.create(7);
    expect(await view.add(0)).toBe(7);
  });

  it("destroyed a phoenix, a worker's call revives it", async () => {
    const pair = createPair({ deadReference: deadReference.phoenix });
    const view = await pair.remote.get();
    await view.add(5);
    await pair[side].destroy();
    expect(await view.add(1)).toBe(1);
  });
});

describe("destroy() from a worker", () => {
  it("needs no earlier use in that thread", async () => {
    const { owner, remote } = createPair();
    await owner.get();
    await remote.destroy();
    expect([owner.state, remote.state]).toEqual(["destroyed", "destroyed"]);
  });

  it("follows doubleDestroy", async () => {
    const { remote } = createPair({ doubleDestroy: doubleDestroy.fail });
    await remote.get();
    const [, second] = await Promise.all([remote.destroy(), failureOf(remote.destroy())]);
    expect(second.code).toBe("DOUBLE_DESTROY");
  });

  it("rejects with the disposer's failure", async () => {
    const { remote } = createPair({ dispose: () => Promise.reject(new Error("stuck")) });
    await remote.get();
    const { errors } = await failureOf(remote.destroy());
    expect(errors).toMatchObject([{ code: "DISPOSE_FAILED", cause: { message: "stuck" } }]);
    expect(remote.state).toBe("destroyed");
  });

  it("passes timeoutMs on, and checks it", async () => {
    const { owner, remote } = createPair();
    await owner.acquire();
    await expect(remote.destroy({ timeoutMs: -1 })).rejects.toThrow("timeoutMs");
    await expect(remote.destroy({ timeoutMs: 1 })).rejects.toThrow("waited 1 ms for its leases");
  });
});

describe("a worker's operations", () => {
  const steps = {
    get: (handle) => handle.get().then(() => "view"),
    create: (handle, _, place) => handle.create(10 * (place + 1)).then(() => "view"),
    destroy: (handle) => handle.destroy(),
    add: (_, view) => view.add(1),
  };
  const names = Object.keys(steps);
  const sequences = names.flatMap((a) => names.flatMap((b) => names.map((c) => [a, b, c])));

  it.each(["reuse", "fail"])("end as on the main thread, under doubleCreate.%s", async (policy) => {
    async function run(side, sequence) {
      const handle = createPair({ doubleCreate: doubleCreate[policy] })[side];
      const view = await handle.get();
      await Promise.allSettled(sequence.map((step, place) => steps[step](handle, view, place)));
      return totalOf(handle).catch((error) => error.code);
    }
    for (const sequence of sequences) {
      expect(await run("remote", sequence), `${sequence}`).toBe(await run("owner", sequence));
    }
  });

  it("keep their order when they are the first in that thread", async () => {
    const { owner, remote } = createPair({ doubleCreate: doubleCreate.fail });
    const [, second] = await Promise.all([remote.create(1), failureOf(remote.create(2))]);
    expect([second.code, await totalOf(owner)]).toEqual(["DOUBLE_CREATE", 1]);

    const pair = createPair();
    await pair.owner.get();
    await Promise.all([pair.remote.get(), pair.remote.destroy(), pair.remote.create(3)]);
    expect(await totalOf(pair.owner)).toBe(3);
  });

  it("take effect in call order without being awaited", async () => {
    const { remote } = createPair({ doubleCreate: doubleCreate.recreate });
    const view = await remote.get();
    const calls = [view.add(1), remote.create(10), view.add(1), view.add(1)];
    const [before, , ...after] = await Promise.all(calls);
    expect([before, ...after]).toEqual([1, 11, 12]);
  });
});

describe("state and peek() in a worker", () => {
  it("follow what the worker does", async () => {
    const { create, begun, end } = createLate();
    const { remote } = createPair({ create });
    expect(remote.state).toBe("virgin");
    const got = remote.get();
    expect(remote.state).toBe("creating");
    await begun.promise;
    expect([remote.state, remote.peek()]).toEqual(["creating", undefined]);
    end.resolve({});
    await got;
    expect(remote.state).toBe("active");
    const destroyed = remote.destroy();
    await until(() => remote.state === "destroying");
    await destroyed;
    expect(remote.state).toBe("destroyed");
  });

  it("show at once that the main thread has disposed the instance", async () => {
    const { owner, remote } = createPair();
    await remote.get();
    owner.destroy();
    expect([remote.state, remote.peek()]).toEqual(["virgin", undefined]);
  });
});

describe("a worker's dependents", () => {
  function withDependent(options, dispose) {
    const log = [];
    const pair = createPair({ dispose: () => log.push("counter"), ...options });
    const dependent = singleton({
      name: "cache",
      registry: pair.worker.registry,
      threading: threading.async,
      create: async () => ({ first: await totalOf(pair.remote) }),
      dispose: dispose ?? (() => log.push("cache")),
    });
    return { ...pair, dependent, log };
  }

  it("can use the instance in their disposers at the worker's shutdown", async () => {
    const pair = withDependent({}, async () => (await pair.remote.get()).add(9));
    await pair.dependent.get();
    await pair.worker.registry.shutdown();
    expect(await totalOf(pair.owner)).toBe(9);
  });

  it.each(["destroy", "create"])("go before the instance at the worker's %s()", async (method) => {
    const { remote, dependent, log } = withDependent({ doubleCreate: doubleCreate.recreate });
    await dependent.get();
    await remote[method]();
    expect(log).toEqual(["cache", "counter"]);
    expect(dependent.state).toBe("virgin");
  });

  it.each([
    [1, () => {}],
    [2, () => Promise.reject(new Error("also"))],
  ])("do not save the instance by failing (%i failures)", async (count, dispose) => {
    const pair = withDependent({ dispose }, () => Promise.reject(new Error("stuck")));
    await pair.dependent.get();
    expect((await failureOf(pair.remote.destroy())).errors).toHaveLength(count);
    expect(pair.owner.state).toBe("destroyed");
  });

  it("hold back the operations that follow a destroy(), in order", async () => {
    const end = deferred();
    const { owner, remote, dependent } = withDependent({}, () => end.promise);
    await dependent.get();
    const steps = [remote.destroy(), remote.destroy(), remote.create(8)];
    end.reject(new Error("stuck"));
    const outcomes = await Promise.allSettled(steps);
    expect(outcomes.map((each) => each.status)).toEqual(["rejected", "rejected", "fulfilled"]);
    expect(await totalOf(owner)).toBe(8);
  });

  it("hold back a destroy(), while a second one fails if it is to", async () => {
    const end = deferred();
    const pair = withDependent({ doubleDestroy: doubleDestroy.fail }, () => end.promise);
    await pair.dependent.get();
    const first = pair.remote.destroy();
    await expect(pair.remote.destroy()).rejects.toMatchObject({ code: "DOUBLE_DESTROY" });
    expect([pair.remote.state, pair.owner.state]).toEqual(["destroying", "active"]);
    end.resolve();
    await first;
  });

  it("are rebuilt after another thread has replaced the instance", async () => {
    const { owner, dependent, log } = withDependent({ doubleCreate: doubleCreate.recreate });
    await dependent.get();
    for (const start of [5, 6]) {
      await owner.create(start);
      await until(() => dependent.state === "virgin");
      expect(await dependent.get()).toEqual({ first: start });
    }
    expect(log).toEqual(["counter", "cache", "counter", "cache"]);
  });

  it("stay until a lease on the next instance is released", async () => {
    const { owner, remote, dependent } = withDependent({ doubleCreate: doubleCreate.recreate });
    await dependent.get();
    const leased = remote.acquire();
    await owner.create(5);
    const lease = await leased;
    expect([await totalOf(remote), dependent.state]).toEqual([5, "active"]);
    lease.release();
    expect(dependent.state).toBe("virgin");
  });

  it("can be built under a lease on a refCounted instance", async () => {
    const { owner, remote, worker } = createPair({ lifetime: lifetime.refCounted() });
    const create = vi.fn(async () => {
      await remote.with((view) => view.add(1));
      await until(() => owner.state === "virgin");
      return remote.with((view) => view.add(1));
    });
    const { registry } = worker;
    expect(await singleton({ registry, threading: threading.async, create }).get()).toBe(1);
    expect(create).toHaveBeenCalledTimes(1);
  });
});

describe("a worker's shutdown", () => {
  it("only disconnects it", async () => {
    const { owner, remote, worker } = createPair();
    const view = await remote.get();
    const closed = new Promise((resolve) => worker.ports[0].on("close", resolve));
    const last = view.add(3);
    await worker.registry.shutdown();
    await closed;
    expect([await last, await totalOf(owner), remote.state]).toEqual([3, 3, "destroyed"]);
    await expect(view.add(1)).rejects.toMatchObject({ code: "DEAD_REFERENCE" });
    await expect(remote.acquire()).rejects.toMatchObject({ code: "DEAD_REFERENCE" });
  });

  it("is undone by resetAll(), which leaves the instance alone too", async () => {
    const { remote, worker } = createPair();
    await (await remote.get()).add(3);
    await worker.registry.shutdown();
    await resetAll(worker.registry);
    expect(await totalOf(remote)).toBe(3);
  });
});

describe.each(["get", "create"])("a %s() that nobody awaits", (method) => {
  /** Awaits `promise` only once Node has had its chance to find it unhandled. */
  async function lateFailureOf(promise) {
    await until(() => inspect(promise).includes("<rejected>"));
    await new Promise(setImmediate);
    return failureOf(promise);
  }

  it("is no unhandled rejection when the worker shuts down", async () => {
    const { remote, worker } = createPair();
    const view = remote[method]();
    await worker.registry.shutdown();
    expect((await lateFailureOf(view)).code).toBe("SHUT_DOWN");
  });

  it.each([
    ["SHUT_DOWN", ({ main }) => main.registry.shutdown()],
    ["DEAD_REFERENCE", ({ owner }) => owner.destroy()],
  ])("is no unhandled rejection when the main thread ends it with %s", async (code, end) => {
    const late = createLate();
    const pair = createPair({ create: late.create });
    const view = pair.remote[method]();
    await late.begun.promise;
    const ended = end(pair);
    late.end.resolve(new Counter());
    await ended;
    expect((await lateFailureOf(view)).code).toBe(code);
  });
});

describe("override()", () => {
  const fake = { add: () => "fake" };

  it("on the main thread reaches the workers", async () => {
    const { owner, remote } = createPair();
    const { restore } = await override(owner, fake);
    expect(await totalOf(remote)).toBe("fake");
    await restore();
    await remote.get();
    expect(owner.state).toBe("active");
    expect(await totalOf(remote)).toBe(0);
  });

  it("in a worker stays there, and needs no main thread", async () => {
    const host = createProcess();
    const remote = host.worker().define();
    const { restore } = await override(remote, fake);
    expect([await totalOf(remote), await remote.with((view) => view.add(1))]).toEqual([
      "fake",
      "fake",
    ]);
    remote.keepAlive().release();
    await remote.destroy();
    expect([remote.state, await remote.peek().add(1), host.hellos]).toEqual(["active", "fake", []]);
    await restore();
    host.main.define();
    expect(await totalOf(remote)).toBe(0);
  });
});

describe("defining a name again on the main thread", () => {
  it("keeps the instance and the connections under scope.global", async () => {
    const host = createProcess();
    const name = "threads: global";
    host.main.define({ name, scope: scope.global });
    const remote = host.worker().define({ name });
    const view = await remote.get();
    await view.add(1);
    const again = host.main.define({ name, scope: scope.global });
    expect([await view.add(1), await totalOf(again), remote.state]).toEqual([2, 2, "active"]);
    expect(host.inbox.listenerCount("workerMessage")).toBe(1);
  });

  it.each([
    ["scope.versioned", (token) => scope.versioned(token)],
    ["scope.module", () => scope.module],
  ])("moves the workers to the new instance under %s", async (name, scopeOf) => {
    const host = createProcess();
    const first = host.main.define({ name, scope: scopeOf(1) });
    const remote = host.worker().define({ name });
    const view = await remote.get();
    const second = host.main.define({ name, scope: scopeOf(2), create: () => new Counter(50) });
    expect([await view.add(1), await totalOf(remote), await totalOf(second)]).toEqual([51, 51, 51]);
    await first.destroy();
    expect(remote.state === "active").toBe(second.state === "active");
  });
});
