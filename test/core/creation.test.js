import { describe, expect, it, test, vi } from "vitest";
import { access } from "../../src/index.js";
import { expectError, failure, thrown } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  it("creates nothing until the first get(), and then once", async () => {
    const { define, log } = world();
    const db = define("db", { threading: policy });
    expect([db.state, db.peek(), log]).toEqual(["virgin", undefined, []]);
    const instance = await db.get();
    expect(await db.get()).toBe(instance);
    expect(db.peek()).toBe(instance);
    expect([db.state, log]).toEqual(["active", ["+db"]]);
  });

  it.each([[undefined], [null], [0], [""], [false], [Number.NaN], [() => 1]])(
    "keeps and disposes the instance %s",
    async (value) => {
      const [create, dispose] = [vi.fn(() => value), vi.fn()];
      const db = world().define("db", { threading: policy, create, dispose });
      expect(await db.get()).toBe(value);
      expect(await db.get()).toBe(value);
      await db.destroy();
      expect(create).toHaveBeenCalledTimes(1);
      expect(dispose.mock.calls).toEqual([[value]]);
    },
  );

  it.each([[new Error("refused")], ["text"], [undefined]])(
    "passes on %s from create unchanged, and tries again",
    async (reason) => {
      const { define, log } = world();
      const onCreate = vi.fn().mockImplementationOnce(() => {
        throw reason;
      });
      const db = define("db", { threading: policy, onCreate });
      expect(await failure(db.get)).toBe(reason);
      expect([db.state, log]).toEqual(["virgin", []]);
      expect((await db.get()).serial).toBe(1);
    },
  );

  it("is creating, with nothing to peek at, while create runs", async () => {
    const seen = [];
    const db = world().define("db", {
      threading: policy,
      onCreate: () => seen.push(db.state, db.peek()),
    });
    await db.get();
    expect(seen).toEqual(["creating", undefined]);
  });

  it("never aborts the signal of a creation that gave an instance", async () => {
    const { define, registry } = world();
    const db = define("db", {
      threading: policy,
      create: (context) => ({ context, signal: context.signal }),
    });
    const { context, signal } = await db.get();
    await registry.shutdown();
    expect(context.signal).toBe(signal);
    expect(signal.aborted).toBe(false);
  });

  it("stays destroyed when a create() after destroy() fails", async () => {
    const onCreate = vi.fn();
    const db = world().define("db", { threading: policy, onCreate });
    await db.get();
    await db.destroy();
    onCreate.mockImplementationOnce(() => {
      throw new Error("refused");
    });
    expect((await failure(db.create)).message).toBe("refused");
    expect(db.state).toBe("destroyed");
    expect((await db.create()).serial).toBe(2);
  });

  it("disposes an instance whose own create destroyed it", async () => {
    const { define, log } = world();
    let destroyed;
    const db = define("db", {
      threading: policy,
      onCreate() {
        destroyed = db.destroy();
      },
    });
    expectError(await failure(db.get), "DEAD_REFERENCE", "db");
    await destroyed;
    expect([db.state, log]).toEqual(["destroyed", ["+db", "-db"]]);
  });

  it("disposes an instance whose own create began the shutdown", async () => {
    const { define, log, registry } = world();
    let ended;
    const db = define("db", {
      threading: policy,
      onCreate() {
        ended = registry.shutdown();
      },
    });
    expectError(await failure(db.get), "SHUT_DOWN", "db");
    await ended;
    expect(log).toEqual(["+db", "-db"]);
  });
});

test("an instance that its access policy refuses is disposed, and its caller's create goes on", () => {
  const { define, log, reported } = world();
  const refusal = new Error("refused");
  const expose = () => {
    throw refusal;
  };
  const cache = define("cache", { access: { ...access.direct, expose } });
  let caught;
  const app = define("app", {
    onCreate() {
      caught = thrown(cache.get);
    },
  });
  expect(app.get().name).toBe("app");
  expect(caught).toBe(refusal);
  expect(log).toEqual(["+cache", "-cache", "+app"]);
  expect(reported).toEqual([]);
});
