import { describe, expect, it, onTestFinished, vi } from "vitest";
import { creation, doubleDestroy } from "../../src/index.js";
import { deferred, fakeTime, settle } from "../support/async.js";
import { expectError, rejection, teardownFailures } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  function setUp(doubleDestroyPolicy, options) {
    const all = world();
    const db = all.define("db", {
      threading: policy,
      doubleDestroy: doubleDestroyPolicy,
      ...options,
    });
    return { ...all, db };
  }

  it("ignore does nothing the second time", async () => {
    const { db, log } = setUp(doubleDestroy.ignore);
    await db.get();
    await db.destroy();
    await db.destroy();
    expect([db.state, log]).toEqual(["destroyed", ["+db", "-db"]]);
  });

  it.each([
    ["destroy()", ({ db }) => db.destroy()],
    ["shutdown", ({ registry }) => registry.shutdown()],
  ])("ignore joins a %s under way, and shares its failure", async (_, begin) => {
    const gate = deferred();
    const all = setUp(doubleDestroy.ignore, { onDispose: () => gate.promise });
    await all.db.get();
    const calls = [begin(all), all.db.destroy()].map(teardownFailures);
    gate.reject(new Error("stuck"));
    expect(await Promise.all(calls)).toEqual([["DISPOSE_FAILED db"], ["DISPOSE_FAILED db"]]);
    expect(all.log).toEqual(["+db", "-db"]);
  });

  it.each(["fail", "assert"])("%s refuses before, during and after a destruction", async (name) => {
    const { db, log } = setUp(doubleDestroy[name], { onDispose: settle });
    const expectRefusal = async (state) =>
      expectError(
        await rejection(db.destroy()),
        "DOUBLE_DESTROY",
        "db",
        state,
        "doubleDestroy.ignore",
      );
    await expectRefusal("virgin");
    await db.get();
    const destroyed = db.destroy();
    await expectRefusal("destroying");
    await destroyed;
    await expectRefusal("destroyed");
    expect(log).toEqual(["+db", "-db"]);
  });

  it("assert ignores in production, where fail still fails", async () => {
    vi.stubEnv("NODE_ENV", "production");
    onTestFinished(() => vi.unstubAllEnvs());
    await expect(setUp(doubleDestroy.assert).db.destroy()).resolves.toBeUndefined();
    expectError(await rejection(setUp(doubleDestroy.fail).db.destroy()), "DOUBLE_DESTROY", "db");
  });

  describe("recreate", () => {
    it("creates an instance from the kept arguments, so that it can destroy it", async () => {
      const onDispose = vi.fn();
      const { db } = setUp(doubleDestroy.recreate, { onDispose, creation: creation.explicit });
      expectError(await rejection(db.destroy()), "NOT_CREATED", "db");
      await db.create("url");
      await db.destroy();
      await db.destroy();
      expect(onDispose.mock.lastCall).toEqual([{ name: "db", serial: 2, args: ["url"] }]);
      expect(db.state).toBe("destroyed");
    });

    it("waits for a teardown under way, and does not abort its own creation", async () => {
      const signals = [];
      const onCreate = ({ signal }) => signals.push(signal);
      const { db, log } = setUp(doubleDestroy.recreate, { onCreate, onDispose: settle });
      await Promise.all([db.destroy(), db.destroy()]);
      expect(log).toEqual(["+db", "-db", "+db", "-db"]);
      expect(signals.map(({ aborted }) => aborted)).toEqual([false, false]);
    });

    it("rejects with what create throws", async () => {
      const reason = new Error("refused");
      const onCreate = () => {
        throw reason;
      };
      expect(await rejection(setUp(doubleDestroy.recreate, { onCreate }).db.destroy())).toBe(
        reason,
      );
    });

    it("rejects with what expose throws, and disposes the instance", async () => {
      const reason = new Error("refused");
      const expose = () => {
        throw reason;
      };
      const refusing = { axis: "access", name: "refusing", expose };
      const { db, log } = setUp(doubleDestroy.recreate, { access: refusing });
      expect([await rejection(db.destroy()), log]).toEqual([reason, ["+db", "-db"]]);
    });

    it("creates nothing after shutdown", async () => {
      const { db, registry, log } = setUp(doubleDestroy.recreate);
      await registry.shutdown();
      expectError(await rejection(db.destroy()), "SHUT_DOWN", "db");
      expect(log).toEqual([]);
    });
  });
});

it("recreate gives up a creation that never ends", async () => {
  const advance = fakeTime();
  const { handle, signals } = world().defineGated("db", { doubleDestroy: doubleDestroy.recreate });
  const failures = teardownFailures(handle.destroy({ timeoutMs: 10 }));
  await advance(10);
  expect([await failures, signals[0].aborted]).toEqual([["TIMEOUT db"], true]);
});
