import { describe, expect, test, vi } from "vitest";
import { creation, deadReference, lifetime, singleton, threading } from "../../../src/index.js";
import { resetAll } from "../../../src/testing.js";
import { deferred, durations, never, useBench } from "./support/bench.js";

const bench = useBench();
const { heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs } = durations;

function dependentOf({ handle, registry, note }, dispose = () => note("dependent disposed")) {
  const create = () => handle.get();
  return singleton({ name: "dependent", registry, threading: threading.async, create, dispose });
}

/** A leader whose last answered heartbeat was sent at `lastBeatAt`, which is now. */
async function behindProxy(options) {
  const proxy = await bench.proxy();
  const a = await bench.leading("a", { connection: proxy.config, ...options });
  return { proxy, a, lastBeatAt: performance.now() };
}

describe("a leader that loses its session", () => {
  test("disposes its dependents, then the instance, and reports why", async () => {
    const a = await bench.leading("a");
    const dependent = dependentOf(a);
    await dependent.get();
    await bench.terminate();
    await bench.until(() => a.times.disposed);
    expect(bench.log).toEqual(["a creates", "a dependent disposed", "a disposed"]);
    expect(a.handle.peek()).toBeUndefined();
    expect(a.errors).toMatchObject([
      { code: "UNREACHABLE", singleton: bench.name, cause: { code: "57P01" } },
    ]);
    expect(dependent.state).toBe("virgin");
    expect(await bench.settle(dependent.get())).toBe(a.handle.peek());
  });

  test("lets a standby take over, and becomes one", async () => {
    const a = await bench.leading("a");
    const b = await bench.started("b");
    await bench.terminate();
    await bench.until(b.handle.peek);
    await bench.settle(b.registry.shutdown());
    await bench.until(a.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates", "b disposed", "a creates"]);
  });

  test("stands again if it is lazy, with the arguments that it was created with", async () => {
    const create = vi.fn();
    const a = bench.replica("a", { creation: creation.explicit, create });
    await bench.settle(a.handle.create("daily"));
    await bench.terminate();
    await bench.until(() => create.mock.calls.length === 2);
    expect(create.mock.calls[1][1]).toBe("daily");
  });

  test("does not keep the lock for a reference-counted instance that nobody leases", async () => {
    const a = bench.replica("a", { creation: creation.lazy, lifetime: lifetime.refCounted() });
    const lease = await bench.settle(a.handle.acquire());
    await bench.terminate();
    lease.release();
    await bench.passElection();
    expect(a.handle.state).toBe("virgin");
    expect(bench.openSessions()).toEqual([]);
  });

  test("stands again after a disposer that throws", async () => {
    const a = await bench.leading("a", { dispose: vi.fn().mockRejectedValueOnce(new Error("no")) });
    await bench.terminate();
    await bench.passElection();
    expect(bench.log).toEqual(["a creates", "a creates"]);
    expect(a.codes()).toEqual(["UNREACHABLE", "DISPOSE_FAILED"]);
  });

  test("writes to stderr when nobody observes", async () => {
    const stderr = vi.spyOn(console, "error").mockImplementation(() => {});
    const a = await bench.leading("a", { observed: false });
    await bench.terminate();
    await bench.until(() => a.times.disposed);
    expect(stderr.mock.calls).toMatchObject([[{ code: "UNREACHABLE" }]]);
  });
});

describe("a leader whose connection goes silent", () => {
  test("steps down after heartbeatTimeoutMs, before a successor's grace is over", async () => {
    const { proxy, a, lastBeatAt } = await behindProxy();
    const b = await bench.started("b");
    proxy.silence();
    await bench.admin.terminate(bench.name);
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
    expect(a.times.disposed - lastBeatAt).toBeCloseTo(heartbeatTimeoutMs, -1);
    expect(a.errors[0].message).toMatch(/no answer.*heartbeatTimeoutMs/);
    expect(a.codes()).not.toContain("TIMEOUT");
  });

  test("has one deadline for leases, dependents and the disposer together", async () => {
    const dispose = vi.fn(never);
    const { proxy, a, lastBeatAt } = await behindProxy({ dispose });
    await dependentOf(a, never).get();
    await dependentOf(a, never).get();
    await a.handle.acquire();
    proxy.silence();
    await bench.until(() => dispose.mock.calls.length);
    expect(performance.now() - lastBeatAt).toBeLessThan(stepDownMs - 1000);
    await bench.until(() => a.handle.state !== "destroying");
    expect(performance.now() - lastBeatAt).toBeCloseTo(stepDownMs, -1);
    expect(a.codes()).toEqual(["UNREACHABLE", "TIMEOUT", "TIMEOUT", "TIMEOUT", "TIMEOUT"]);
    expect(bench.openSessions()).toEqual([]);
  });

  test("keeps its connection until the disposer has finished", async () => {
    const disposer = deferred();
    const { proxy, a } = await behindProxy({ dispose: () => disposer.promise });
    proxy.silence();
    await bench.until(() => a.errors.length);
    expect(bench.openSessions()).toHaveLength(1);
    disposer.resolve();
    await bench.until(() => a.times.disposed);
    expect(bench.openSessions()).toEqual([]);
  });
});

describe("a session that is lost", () => {
  test("during the grace period creates nothing until a whole new one is over", async () => {
    const a = await bench.started("a");
    await bench.pass(graceMs - 1);
    await bench.terminate();
    const lostAt = performance.now();
    await bench.until(a.handle.peek);
    expect(a.times.creates - lostAt).toBeGreaterThan(graceMs);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
  });

  test("in silence at the very end of the grace period creates nothing", async () => {
    const proxy = await bench.proxy();
    await bench.started("a", { connection: proxy.config });
    await bench.pass(graceMs - 1);
    proxy.silence();
    await bench.passElection();
    expect(bench.log).toEqual([]);
  });

  test("while the process is paused over the last answer of the grace creates nothing", async () => {
    const a = await bench.started("a");
    await bench.pass(graceMs - 1);
    bench.intercept = async (send, ...args) => {
      const answer = await send(...args);
      bench.intercept = undefined;
      const now = performance.now.bind(performance);
      vi.spyOn(performance, "now").mockImplementation(() => now() + heartbeatTimeoutMs);
      return answer;
    };
    await bench.until(() => a.errors.length);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
    expect(bench.log).toEqual([]);
  });

  test("during create aborts it, and its callers get the next instance", async () => {
    const create = vi.fn().mockImplementationOnce(({ signal }) => {
      return new Promise((_, reject) =>
        signal.addEventListener("abort", () => reject(signal.reason)),
      );
    });
    const a = bench.replica("a", { creation: creation.lazy, create });
    const instance = a.handle.get();
    await bench.until(() => a.times.creates);
    await bench.terminate();
    expect(await bench.settle(instance)).toEqual({ id: "a" });
    expect(bench.log).toEqual(["a creates", "a creates"]);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
  });

  test("during a create that ignores its signal has the result disposed, unseen", async () => {
    const created = deferred();
    const a = await bench.started("a", { create: () => created.promise });
    await bench.until(() => a.times.creates);
    await bench.terminate();
    created.resolve();
    await bench.until(a.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
  });

  test("during a create that hangs stands again after the deadline", async () => {
    const a = await bench.started("a", { create: vi.fn().mockImplementationOnce(never) });
    await bench.until(() => a.times.creates);
    await bench.terminate();
    await bench.until(a.handle.peek);
    expect(a.codes()).toEqual(["UNREACHABLE", "TIMEOUT"]);
  });

  test("during a shutdown that waits for a lease puts the deadline on that wait", async () => {
    const a = await bench.leading("a");
    const b = await bench.started("b");
    await a.handle.acquire();
    const shutdown = a.registry.shutdown({ timeoutMs: Infinity }).catch((error) => error);
    await bench.terminate();
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
    expect((await shutdown).errors).toMatchObject([{ code: "TIMEOUT" }]);
    expect(bench.openSessions()).toHaveLength(1);
  });

  test("during the disposer of destroy() leaves it destroyed", async () => {
    const disposer = deferred();
    const a = await bench.leading("a", { dispose: () => disposer.promise });
    const destroyed = a.handle.destroy();
    await bench.terminate();
    disposer.resolve();
    await destroyed;
    await bench.passElection();
    expect(a.handle.state).toBe("destroyed");
    expect(bench.log).toEqual(["a creates", "a disposed"]);
  });
});

describe.each([
  ["shutdown()", ({ registry }) => registry.shutdown()],
  ["destroy()", ({ handle }) => handle.destroy()],
  ["resetAll()", ({ registry }) => resetAll(registry)],
])("%s keeps a leader from standing again", (_, end) => {
  const cases = ["dependent", "disposer", "backoff"].flatMap((moment) => [
    [moment, "fail"],
    [moment, "phoenix"],
  ]);
  test.each(cases)("during the %s of its step-down (deadReference.%s)", async (moment, policy) => {
    const gate = deferred();
    const waitIn = (place) => () => (place === moment ? gate.promise : undefined);
    const a = await bench.leading("a", {
      deadReference: deadReference[policy],
      dispose: waitIn("disposer"),
    });
    await dependentOf(a, waitIn("dependent")).get();
    await bench.terminate();
    const ended = end(a);
    gate.resolve();
    await bench.settle(ended);
    await bench.passElection();
    expect(bench.log).toEqual(["a creates", "a disposed"]);
    expect(bench.openSessions()).toEqual([]);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
  });
});

describe("an outage", () => {
  test("is reported at each try, with pauses that grow up to the grace period", async () => {
    vi.spyOn(Math, "random").mockReturnValue(0);
    const { proxy, a } = await behindProxy();
    const times = [];
    a.registry.observe((event) => event.type === "failed" && times.push(performance.now()));
    proxy.refuse();
    await bench.until(() => times.length === 5);
    const pauses = times.slice(1).map((time, index) => Math.round(time - times[index]));
    expect(pauses).toEqual([2 * heartbeatMs, 4 * heartbeatMs, graceMs, graceMs]);
    expect(new Set(a.codes())).toEqual(new Set(["UNREACHABLE"]));
    proxy.reopen();
    await bench.until(a.handle.peek);
  });

  test("does not end a standby's wait, or hold up another start()", async () => {
    const proxy = await bench.proxy();
    const a = await bench.leading("a");
    const b = await bench.started("b", { connection: proxy.config });
    const instance = b.handle.get();
    proxy.silence();
    await bench.until(() => b.errors.length === 2);
    await b.registry.start();
    await a.registry.shutdown();
    proxy.reopen();
    expect(await bench.settle(instance)).toEqual({ id: "b" });
  });

  test("is retried also when the password has changed meanwhile", async () => {
    await bench.admin.query("create role rotated login password 'old-secret'");
    const connection = { ...bench.server.config, user: "rotated", password: "old-secret" };
    const a = await bench.leading("a", { connection });
    await bench.admin.query("alter role rotated password 'new-secret'");
    await bench.terminate();
    await bench.until(() => a.errors.length === 3);
    expect(a.codes()).toEqual(["UNREACHABLE", "CONFIGURATION", "CONFIGURATION"]);
    await a.registry.start();
    await bench.admin.query("alter role rotated password 'old-secret'");
    await bench.until(a.handle.peek);
  });
});
