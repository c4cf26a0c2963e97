import { describe, expect, test, vi } from "vitest";
import { attempt, creation, invalidate, refresh, replacement } from "../../../src/index.js";
import { leadership } from "../../../src/postgres.js";
import { track } from "../../support/async.js";
import { durations, never, useBench } from "./support/bench.js";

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
