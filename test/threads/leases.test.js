import { describe, expect, it, vi } from "vitest";
import { lifetime } from "../../src/index.js";
import { Counter, createLate, createPair, createSlow, failureOf, until } from "./support.js";

describe.each(["owner", "remote"])("the main thread's shutdown, with the %s at work,", (side) => {
  it("waits for a call in flight, and refuses new ones", async () => {
    const { options, begun, end, log } = createSlow();
    const pair = createPair(options);
    const view = await pair[side].get();
    const call = view.slow();
    await begun.promise;
    const shutdown = pair.main.registry.shutdown();
    await expect(view.ping()).rejects.toMatchObject({ code: "SHUT_DOWN" });
    end.resolve();
    await shutdown;
    expect([await call, log]).toEqual(["done", ["call ended", "disposed"]]);
  });

  it.each(["acquire", "keepAlive"])("lets a thread go on calling under %s()", async (method) => {
    const { options, begun, end, log } = createSlow();
    const pair = createPair(options);
    const bystander = await pair.newWorker().define(options).get();
    const view = await pair[side].get();
    const lease = await pair[side][method]();
    await view.ping();
    const shutdown = pair.main.registry.shutdown();
    await expect(bystander.ping()).rejects.toMatchObject({ code: "SHUT_DOWN" });

    const call = view.slow();
    await begun.promise;
    lease.release();
    lease.release();
    await expect(view.ping()).rejects.toMatchObject({ code: "SHUT_DOWN" });
    end.resolve();
    await Promise.all([shutdown, call]);
    expect(log).toEqual(["call ended", "disposed"]);
  });
});

describe("a worker's lease", () => {
  it("counts for a refCounted instance", async () => {
    const { owner, remote, leases } = createPair({ lifetime: lifetime.refCounted() });
    const [first, second] = await Promise.all([remote.acquire(), remote.acquire()]);
    await first.value.add(1);
    first.release();
    expect([await second.value.add(1), leases()]).toEqual([2, 1]);
    second[Symbol.dispose]();
    await until(() => owner.state === "virgin");
    expect(remote.state).toBe("virgin");
  });

  it("is not needed after a get(), which pins the instance", async () => {
    const { remote } = createPair({ lifetime: lifetime.refCounted() });
    await remote.with((view) => view.add(1));
    const view = await remote.get();
    expect([await view.add(1), await view.add(1)]).toEqual([1, 2]);
  });

  it("holds off the worker's own shutdown, which gives it back when it times out", async () => {
    const { remote, worker, leases } = createPair();
    const lease = await remote.acquire();
    const { errors } = await failureOf(worker.registry.shutdown({ timeoutMs: 1 }));
    expect(errors).toMatchObject([{ code: "TIMEOUT" }]);
    await until(() => leases() === 0);
    lease.release();
  });

  it("is refused for bad options or an aborted signal, with nothing sent", async () => {
    const { remote, hellos } = createPair();
    await expect(remote.acquire({ timeoutMs: "1" })).rejects.toThrow("timeoutMs");
    await expect(remote.acquire({ signal: AbortSignal.abort("no") })).rejects.toBe("no");
    expect(hellos).toEqual([]);
  });
});

describe("a worker's wait for a lease", () => {
  async function waiting(options) {
    const { create, begun, end } = createLate();
    const pair = createPair({ create });
    const failure = failureOf(pair.remote.acquire(options));
    const finish = async () => {
      end.resolve(new Counter());
      await pair.owner.get();
      await pair.owner.destroy();
    };
    return { ...pair, begun: begun.promise, failure, finish };
  }

  it("ends with the signal's reason, and leaves no lease behind", async () => {
    const controller = new AbortController();
    const { begun, failure, finish } = await waiting({ signal: controller.signal });
    await begun;
    controller.abort("enough");
    expect(await failure).toBe("enough");
    await finish();
  });

  it("ends with TIMEOUT", async () => {
    const { failure, finish } = await waiting({ timeoutMs: 1 });
    expect(await failure).toMatchObject({ code: "TIMEOUT", singleton: "counter" });
    await finish();
  });

  it.each([
    ["SHUT_DOWN", ({ worker }) => worker.registry.shutdown({ timeoutMs: 1 })],
    ["DEAD_REFERENCE", ({ remote }) => remote.destroy({ timeoutMs: 1 })],
  ])("ends with %s when the worker's teardown gives up on it", async (code, tearDown) => {
    const pair = await waiting();
    await pair.begun;
    await failureOf(tearDown(pair));
    expect((await pair.failure).code).toBe(code);
  });

  it("leaves no lease behind, in whichever turn the signal aborts", async () => {
    for (let turns = 0; turns < 12; turns++) {
      const { remote, leases } = createPair();
      const controller = new AbortController();
      const failure = failureOf(remote.acquire({ signal: controller.signal }));
      for (let turn = 0; turn < turns; turn++) await undefined;
      controller.abort("enough");
      expect(await failure).toBe("enough");
      await remote.get();
      await until(() => leases() === 0);
    }
  });
});

describe("keepAlive() in a worker", () => {
  it("creates nothing, and holds off the teardown of what is created later", async () => {
    const dispose = vi.fn();
    const { owner, remote } = createPair({ dispose, lifetime: lifetime.refCounted() });
    const hold = remote.keepAlive();
    expect([hold.value, owner.state]).toEqual([undefined, "virgin"]);
    await remote.with((view) => view.add(1));
    expect(await remote.with((view) => view.add(1))).toBe(2);
    hold.release();
    await until(() => dispose.mock.calls.length === 1);
  });

  it("reports that the instance is destroyed, since it cannot throw that", async () => {
    const { owner, remote, worker } = createPair();
    await owner.get();
    await owner.destroy();
    remote.keepAlive().release();
    remote.keepAlive();
    await failureOf(remote.get());
    expect(worker.failures).toMatchObject([{ error: { code: "DEAD_REFERENCE" } }]);
  });
});

describe("a worker that dies", () => {
  it("gives back its leases, while its call in flight still holds off teardown", async () => {
    const { options, begun, end, log } = createSlow();
    const { owner, remote, worker, leases } = createPair(options);
    remote.keepAlive();
    const call = failureOf((await remote.acquire()).value.slow());
    await begun.promise;
    expect(leases()).toBe(3);
    worker.kill();
    await until(() => leases() === 1);
    const destroyed = owner.destroy();
    end.resolve();
    await destroyed;
    expect([log, (await call).code]).toEqual([["call ended", "disposed"], "UNREACHABLE"]);
  });

  it("while it waits for a creation leaves that to the others", async () => {
    const { create, begun, end } = createLate();
    const pair = createPair({ create });
    const waits = Promise.allSettled([pair.remote.acquire(), pair.remote.get()]);
    await begun.promise;
    pair.worker.kill();
    await waits;
    end.resolve(new Counter());
    expect(await (await pair.newWorker().define().get()).add(1)).toBe(1);
    expect(pair.leases()).toBe(0);
  });
});
