import { describe, expect, it, onTestFinished, vi } from "vitest";
import {
  access,
  attempt,
  invalidate,
  refresh,
  replacement,
  scope,
  threading,
} from "../../../src/index.js";
import { override, resetAll } from "../../../src/testing.js";
import { fakeTime, settle, track } from "../../support/async.js";
import { expectError, failure, rejection, thrown } from "../../support/errors.js";
import { threadings, uniqueName, world } from "../../support/world.js";
import { failedTries, failing, manualTries } from "./support.js";

function setUp({ onCreate = failing(), ...options }) {
  const advance = fakeTime();
  const scene = world();
  const db = scene.define("db", { attempt: attempt.cooldown(), onCreate, ...options });
  const message = async () => (await failure(db.get)).message;
  return { ...scene, advance, db, onCreate, message };
}

describe.each(threadings)("attempt.cooldown under threading.%s", (_, threading) => {
  it("repeats the error to every kind of call, with no try and no event", async () => {
    const { db, onCreate, registry } = setUp({ threading });
    const failures = failedTries(registry);
    const error = await failure(db.get);
    for (const call of [db.get, db.create, db.acquire, () => db.with(() => {}), () => refresh(db)])
      expect(await failure(call)).toBe(error);
    expect([onCreate.mock.calls.length, failures, db.state]).toEqual([1, [error], "virgin"]);
  });

  it.each([
    [undefined, [1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]],
    [{ delayMs: 10, maxDelayMs: 25 }, [10, 20, 25]],
    [{ delayMs: 2 ** 32 }, [2 ** 32, 2 ** 32]],
  ])("pauses as %j says", async (settings, pauses) => {
    const { advance, message } = setUp({ threading, attempt: attempt.cooldown(settings) });
    for (const [index, ms] of pauses.entries()) {
      expect(await message()).toBe(`try ${index + 1}`);
      await advance(ms - 1);
      expect(await message()).toBe(`try ${index + 1}`);
      await advance(1);
    }
  });

  it("starts from the first pause again after a success", async () => {
    const { db, advance, message, onCreate } = setUp({ threading });
    await message();
    await advance(1000);
    onCreate.mockImplementationOnce(() => {});
    await db.get();
    expect(vi.getTimerCount()).toBe(0);
    invalidate(db);
    expect(await message()).toBe("try 2");
    await advance(1000);
    expect(await message()).toBe("try 3");
  });

  it("is cleared by resetAll(), doubling and all", async () => {
    const { advance, message, registry } = setUp({ threading });
    await message();
    await resetAll(registry);
    expect(await message()).toBe("try 2");
    await advance(1000);
    expect(await message()).toBe("try 3");
  });

  it("counts an instance that invalidates itself during its creation", async () => {
    const { db, log } = setUp({ threading, onCreate: ({ invalidate }) => invalidate() });
    expect(await failure(db.get)).toBe(await failure(db.get));
    expect(log).toEqual(["+db", "-db"]);
  });

  it("repeats a failure that is no error", async () => {
    const onCreate = vi.fn(() => {
      throw undefined;
    });
    const { db } = setUp({ threading, onCreate });
    expect([await failure(db.get), await failure(db.get)]).toEqual([undefined, undefined]);
    expect(onCreate).toHaveBeenCalledOnce();
  });

  it("does not stand in the way of an override", async () => {
    const { db, message } = setUp({ threading });
    await message();
    override(db, { name: "fake" });
    expect(await db.with(({ name }) => name)).toBe("fake");
  });

  it("lets the old instance serve while it refuses more refreshes", async () => {
    const { db, onCreate } = setUp({ threading, replacement: replacement.overlapping });
    onCreate.mockImplementationOnce(() => {});
    await db.get();
    expect(await rejection(refresh(db))).toBe(await rejection(refresh(db)));
    expect(await db.with(({ serial }) => serial)).toBe(1);
  });

  it("gives way to shutdown", async () => {
    const { db, message, registry } = setUp({ threading });
    await message();
    await registry.shutdown();
    expectError(await failure(db.get), "SHUT_DOWN", "db");
  });
});

describe("attempt.cooldown", () => {
  it.each(threadings.slice(1))("returns the very promise that failed: %s", async (_, threading) => {
    const { db, advance } = setUp({ threading });
    const first = db.get();
    expect(db.get()).toBe(first);
    await rejection(first);
    expect(db.get()).toBe(first);
    await advance(1000);
    const second = db.get();
    expect(second).not.toBe(first);
    await rejection(second);
    expect(db.get()).toBe(second);
  });

  it("gives every get() one promise after the failure of a lease", async () => {
    const { db } = setUp({ threading: threading.async });
    const error = await rejection(db.acquire());
    const promise = db.get();
    expect(db.get()).toBe(promise);
    expect(await rejection(promise)).toBe(error);
  });

  it("takes a creation that a teardown abandons for no failure", async () => {
    const { tries, onCreate } = manualTries();
    const { db } = setUp({ threading: threading.async, onCreate });
    track(db.get());
    const destroyed = db.destroy();
    await settle();
    tries[0].reject(new Error("The socket was closed."));
    await destroyed;
    const again = db.create();
    tries[1].resolve();
    expect((await again).serial).toBe(1);
  });

  it("counts a failure that comes from a destroyed dependency", async () => {
    const onCreate = vi.fn(() => config.get());
    const { db, define } = setUp({ onCreate });
    const config = define("config");
    config.get();
    await config.destroy();
    expect(thrown(db.get)).toBe(thrown(db.get));
    expect(onCreate).toHaveBeenCalledOnce();
  });

  it("starts afresh when a hot reload brings new code", () => {
    const { define } = world();
    const options = { name: uniqueName(), scope: scope.global, attempt: attempt.cooldown() };
    const broken = define("db", { ...options, onCreate: failing() });
    thrown(broken.get);
    define("db", options);
    expect(broken.get().serial).toBe(1);
  });

  it("holds for the members of a forwarding proxy", () => {
    const { db, onCreate } = setUp({ access: access.forwarding });
    const proxy = db.get();
    expect(thrown(() => proxy.serial)).toBe(thrown(() => proxy.serial));
    expect(onCreate).toHaveBeenCalledOnce();
  });

  it("never ends with a pause of Infinity", async () => {
    const { advance, message } = setUp({ attempt: attempt.cooldown({ delayMs: Infinity }) });
    await message();
    await advance(2 ** 33);
    expect(await message()).toBe("try 1");
  });

  it("keeps no process running", () => {
    const spy = vi.spyOn(globalThis, "setTimeout");
    onTestFinished(() => spy.mockRestore());
    thrown(world().define("db", { attempt: attempt.cooldown(), onCreate: failing() }).get);
    expect(spy.mock.results.length).toBeGreaterThan(0);
    expect(spy.mock.results.filter(({ value }) => value.hasRef())).toEqual([]);
  });

  it.each([
    [1000, "its options"],
    [{ ms: 1 }, "delayMs, maxDelayMs"],
    [{ delayMs: Number.NaN }, "delayMs"],
    [{ maxDelayMs: -1 }, "maxDelayMs"],
  ])("refuses %j", (settings, phrase) => {
    const error = thrown(() => attempt.cooldown(settings));
    expectError(error, "CONFIGURATION", "attempt.cooldown()", phrase);
  });
});
