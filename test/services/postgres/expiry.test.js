import { describe, expect, test, vi } from "vitest";
import { creation, singleton, threading } from "../../../src/index.js";
import { leadership } from "../../../src/postgres.js";
import { track } from "../../support/async.js";
import { deferred, durations, never, useBench } from "./support/bench.js";

const bench = useBench();
const { heartbeatMs, heartbeatTimeoutMs, stepDownMs } = durations;

const uses = {
  "get()": (handle) => handle.get(),
  "create()": (handle) => handle.create(),
  "acquire()": (handle) => handle.acquire().then(({ value, release }) => release() ?? value),
  "with()": (handle) => handle.with((instance) => instance),
};

describe.each([
  ["a blocked event loop", () => performance],
  ["a suspension that stops the monotonic clock", () => Date],
])("a leader that wakes from %s", (_, clock) => {
  test("keeps its instance up to the heartbeat deadline", async () => {
    const a = await bench.leading("a");
    bench.pause(heartbeatTimeoutMs - 1, clock());
    expect(a.handle.peek()).toEqual({ id: "a" });
    expect(leadership(a.handle).role).toBe("leader");
  });

  test("past the deadline has nothing to peek at, and no token", async () => {
    const a = await bench.leading("a");
    bench.pause(heartbeatTimeoutMs, clock());
    expect(a.handle.peek()).toBeUndefined();
    expect(leadership(a.handle)).toEqual({ role: "unreachable", token: undefined });
  });

  test.each(Object.keys(uses))("past the deadline makes %s wait for a new term", async (use) => {
    const a = await bench.leading("a");
    const old = await uses[use](a.handle);
    bench.pause(heartbeatTimeoutMs, clock());
    const next = await bench.settle(uses[use](a.handle));
    expect(next).not.toBe(old);
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
  });
});

describe("a loss that a call notices before any timer is a step-down too:", () => {
  const notices = {
    "peek()": (handle) => handle.peek(),
    "get()": (handle) => track(handle.get()),
    "leadership()": leadership,
  };

  describe.each(Object.keys(notices))("after %s", (call) => {
    function wake({ handle }) {
      bench.pause(heartbeatTimeoutMs);
      notices[call](handle);
    }

    test("a lazy leader stands again, and a standby gets its chance first", async () => {
      const a = bench.replica("a", { creation: creation.lazy });
      await bench.settle(a.handle.get());
      wake(a);
      await bench.pass(heartbeatMs);
      expect(bench.openSessions()).toEqual([]);
      await bench.until(a.handle.peek);
    });

    test("a dependent that only declares it goes first", async () => {
      const a = await bench.leading("a");
      const dependent = singleton({
        registry: a.registry,
        threading: threading.async,
        dependsOn: [a.handle],
        create: () => ({}),
        dispose: () => a.note("dependent disposed"),
      });
      await dependent.get();
      wake(a);
      await bench.until(() => a.times.disposed);
      expect(bench.log).toEqual(["a creates", "a dependent disposed", "a disposed"]);
    });

    test("the deadline limits the wait for a lease and the disposer", async () => {
      const a = await bench.leading("a", { dispose: never, teardownTimeoutMs: Infinity });
      const lastBeatAt = performance.now();
      await a.handle.acquire();
      wake(a);
      await bench.until(() => a.codes().length === 3);
      expect(a.codes()).toEqual(["UNREACHABLE", "TIMEOUT", "TIMEOUT"]);
      expect(performance.now() - lastBeatAt).toBeCloseTo(stepDownMs, -1);
    });
  });
});

test("the result of a create that blocked past the deadline is disposed, unseen", async () => {
  const create = vi.fn().mockImplementationOnce(() => bench.pause(heartbeatTimeoutMs));
  const a = bench.replica("a", { creation: creation.lazy, create });
  await bench.settle(a.handle.get());
  expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
  expect(a.codes()).toEqual(["UNREACHABLE"]);
});

test("losing the lead aborts closing at once, while a dependent is still stopping", async () => {
  let closing;
  const disposer = deferred();
  const a = await bench.leading("a", { create: (context) => ({ closing } = context) });
  const dependent = singleton({
    registry: a.registry,
    threading: threading.async,
    create: () => a.handle.get(),
    dispose: () => disposer.promise,
  });
  await dependent.get();
  expect(closing.aborted).toBe(false);
  await bench.terminate();
  expect(closing.aborted).toBe(true);
  expect(bench.log).toEqual(["a creates"]);
  disposer.resolve();
});

test("in a step-down, a dependent's disposer gets the instance only until the deadline", async () => {
  const seen = [];
  const a = await bench.leading("a");
  const dependent = singleton({
    registry: a.registry,
    threading: threading.async,
    create: () => a.handle.get(),
    async dispose() {
      seen.push(await a.handle.get());
      bench.pause(heartbeatTimeoutMs);
      seen.push(a.handle.peek(), await a.handle.get().catch((error) => error.code));
    },
  });
  await dependent.get();
  await bench.terminate();
  await bench.until(() => a.times.disposed);
  expect(seen).toEqual([{ id: "a" }, undefined, "DEAD_REFERENCE"]);
  expect(a.codes()).not.toContain("TIMEOUT");
});
