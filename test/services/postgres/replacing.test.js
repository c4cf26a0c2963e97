import { describe, expect, test, vi } from "vitest";
import { attempt, creation, invalidate, refresh, replacement } from "../../../src/index.js";
import { leadership } from "../../../src/postgres.js";
import { resetAll } from "../../../src/testing.js";
import { track } from "../../support/async.js";
import { deferred, durations, never, useBench } from "./support/bench.js";

const bench = useBench();

test("leader refuses replacement.overlapping", () => {
  expect(() => bench.replica("a", { replacement: replacement.overlapping })).toThrow(
    expect.objectContaining({
      code: "CONFIGURATION",
      message: expect.stringMatching(/Use replacement.sequential/),
    }),
  );
});

describe.each([
  ["invalidate()", ({ handle }) => invalidate(handle)],
  ["refresh()", ({ handle }) => track(refresh(handle))],
  ["the context's invalidate()", (_, context) => context.invalidate()],
  ["expireIn()", (_, context) => context.expireIn(1)],
  ["refreshIn()", (_, context) => context.refreshIn(1)],
])("%s on a leader", (_, replace) => {
  async function leading() {
    const create = vi.fn();
    const a = await bench.leading("a", { create });
    return { a, replaceNow: () => replace(a, create.mock.lastCall[0]) };
  }

  test("is a new election, with a grace period and a higher token, every time", async () => {
    const { a, replaceNow } = await leading();
    for (const terms of [2, 3]) {
      const { token } = leadership(a.handle);
      replaceNow();
      await bench.until(() => bench.log.length === 2 * terms - 1);
      expect(a.times.creates - a.times.disposed).toBeGreaterThanOrEqual(durations.graceMs);
      expect(leadership(a.handle).token).toBeGreaterThan(token);
    }
    await bench.passElection();
    expect(bench.log).toHaveLength(5);
    expect(bench.openSessions()).toHaveLength(1);
    expect(a.errors).toEqual([]);
  });

  test("leaves it a standby if another replica wins", async () => {
    const { a, replaceNow } = await leading();
    let b;
    bench.intercept = async (send, text, ...rest) => {
      const result = await send(text, ...rest);
      if (text === "commit" && !b) {
        b = bench.replica("b");
        await b.registry.start();
      }
      return result;
    };
    replaceNow();
    await bench.until(() => b?.handle.peek());
    expect(leadership(a.handle).role).toBe("standby");
    await bench.settle(b.registry.shutdown());
    await bench.until(a.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates", "b disposed", "a creates"]);
  });
});

test("a lazy leader that is invalidated stays out of the election until its next use", async () => {
  const a = bench.replica("a", { creation: creation.lazy });
  await bench.settle(a.handle.get());
  invalidate(a.handle);
  await bench.passElection();
  expect(leadership(a.handle).role).toBe("idle");
  expect(await bench.holder()).toBeUndefined();
  expect(await bench.settle(a.handle.get())).toEqual({ id: "a" });
});

test("on a standby invalidate() does nothing, and refresh() waits to be elected", async () => {
  const a = await bench.leading("a");
  const b = await bench.started("b");
  invalidate(b.handle);
  const refreshed = refresh(b.handle);
  const outcome = track(refreshed);
  await bench.passElection();
  expect(outcome.status).toBe("pending");
  await bench.settle(a.registry.shutdown());
  await bench.settle(refreshed);
  expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
});

test("attempt policies time create alone, and all tries are made under one lock", async () => {
  const tokens = [];
  const a = bench.replica("a", {
    attempt: [attempt.retry(), attempt.timeout(1000)],
    create: () => tokens.push(leadership(a.handle).token) === 1 && never(),
  });
  await bench.settle(a.handle.get());
  expect(tokens).toEqual(Array(2).fill(leadership(a.handle).token));
  expect(a.codes()).toEqual(["TIMEOUT"]);
  await bench.settle(Promise.allSettled([a.registry.shutdown()]));
});

describe("after start(), a leader whose create failed stands again when", () => {
  const pauseMs = 10_000;
  const failingOnce = () => vi.fn().mockRejectedValueOnce(new Error("broken"));

  test("its cooldown is over", async () => {
    const options = { attempt: attempt.cooldown({ delayMs: pauseMs }), create: failingOnce() };
    const a = await bench.started("a", options);
    // A spin would never give the clock a turn.
    a.registry.observe(() => a.errors.length > 50 && a.handle.destroy());
    await bench.until(() => a.errors.length);
    await bench.pass(pauseMs / 2);
    expect([await bench.holder(), leadership(a.handle).role]).toEqual([undefined, "idle"]);
    await bench.until(a.handle.peek);
    expect(a.codes()).toEqual([undefined, "NOT_CREATED"]);
  });

  test("a circuit breaker with an error of its own lets it", async () => {
    let openUntil = 0;
    const breaker = {
      axis: "attempt",
      beforeCreate() {
        if (performance.now() < openUntil) throw new Error("open");
      },
      run: (next) =>
        next().catch((error) => {
          openUntil = performance.now() + pauseMs;
          throw error;
        }),
    };
    const a = await bench.started("a", { attempt: breaker, create: failingOnce() });
    await bench.until(a.handle.peek);
    expect(a.codes()).toEqual([undefined, "NOT_CREATED"]);
  });

  test("it lost the lock between two tries, and its cooldown is over", async () => {
    const tries = [attempt.retry(), attempt.cooldown({ delayMs: pauseMs })];
    const a = await bench.started("a", { attempt: tries, create: failingOnce() });
    await bench.until(() => a.errors.length);
    await bench.terminate();
    await bench.until(a.handle.peek);
    expect(bench.log).toEqual(["a creates", "a creates"]);
  });

  test("the instance was invalidated during its create", async () => {
    const create = vi.fn().mockImplementationOnce(({ invalidate }) => invalidate());
    await bench.leading("a", { create });
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
  });
});

test.each([
  ["shutdown()", ({ registry }) => registry.shutdown()],
  ["resetAll()", ({ registry }) => resetAll(registry)],
])("%s during a cooldown ends the candidacy", async (_, end) => {
  const create = vi.fn().mockRejectedValueOnce(new Error("broken"));
  const a = await bench.started("a", { attempt: attempt.cooldown(), create });
  await bench.until(() => a.errors.length === 2);
  await end(a);
  await bench.passElection();
  expect([bench.log, bench.openSessions()]).toEqual([["a creates"], []]);
});

test("shutdown ends a pause of retry at once, and frees the lock", async () => {
  const a = await bench.started("a", {
    attempt: attempt.retry({ delayMs: 10 * durations.graceMs }),
    create: () => Promise.reject(new Error("broken")),
  });
  await bench.until(() => a.errors.length);
  const waiting = track(a.handle.get());
  await a.registry.shutdown();
  expect([waiting.error.code, await bench.holder()]).toEqual(["SHUT_DOWN", undefined]);
});

test("a lost lock ends a pause of retry, and the next try waits for a new term", async () => {
  const tokens = [];
  const a = bench.replica("a", {
    attempt: attempt.retry(),
    create: () => tokens.push(leadership(a.handle).token) === 1 && Promise.reject(new Error("no")),
  });
  const waiting = a.handle.get();
  await bench.until(() => a.errors.length);
  await bench.terminate();
  await bench.settle(waiting);
  expect(tokens[1]).toBeGreaterThan(tokens[0]);
});

test.each([
  ["the disposer", () => {}],
  ["a create that fails", () => Promise.reject(new Error("broken"))],
])("the lock is held through the deferred cleanups that follow %s", async (_, finish) => {
  const cleanup = deferred();
  const a = bench.replica("a", {
    creation: creation.lazy,
    create: ({ defer }) => defer(() => a.note("cleans up") ?? cleanup.promise) ?? finish(),
  });
  const ended = a.handle.get().then(() => a.handle.destroy());
  track(ended);
  await bench.until(() => a.times["cleans up"]);
  expect(await bench.holder()).toBeDefined();
  cleanup.resolve();
  await bench.settle(Promise.allSettled([ended]));
  expect(await bench.holder()).toBeUndefined();
});
