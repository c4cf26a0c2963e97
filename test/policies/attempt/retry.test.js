import { describe, expect, it, onTestFinished, vi } from "vitest";
import { attempt, lifetime } from "../../../src/index.js";
import { resetAll } from "../../../src/testing.js";
import { fakeTime, settle, track } from "../../support/async.js";
import { expectError, thrown } from "../../support/errors.js";
import { world } from "../../support/world.js";
import { failedTries, failing, manualTries } from "./support.js";

function setUp(settings, onCreate = failing(), options = {}) {
  const advance = fakeTime();
  const random = vi.spyOn(Math, "random").mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  const scene = world();
  const db = scene.defineAsync("db", { attempt: attempt.retry(settings), onCreate, ...options });
  return { ...scene, advance, random, db, onCreate, failures: failedTries(scene.registry) };
}

/** The pauses between the tries of a creation that keeps failing. */
async function pausesOf(settings, chance = 0) {
  const times = [];
  const { db, advance, random } = setUp(settings, () => {
    times.push(performance.now());
    throw new Error("refused");
  });
  random.mockReturnValue(chance);
  track(db.get());
  await advance(2 ** 34);
  return times.slice(1).map((time, index) => time - times[index]);
}

describe("attempt.retry", () => {
  it("keeps all callers waiting until a try succeeds", async () => {
    const { db, advance, onCreate, failures } = setUp(undefined, failing(2));
    const first = track(db.get());
    await advance(150);
    const second = track(db.get());
    expect([first.status, db.state]).toEqual(["pending", "creating"]);
    await advance(150);
    expect([first.value.serial, second.value.serial]).toEqual([1, 1]);
    expect(onCreate).toHaveBeenCalledTimes(3);
    expect(failures.map(({ message }) => message)).toEqual(["try 1", "try 2"]);
  });

  it("gives the last error, reports each try once, and counts afresh for the next call", async () => {
    const { db, advance, failures } = setUp();
    const first = track(db.get());
    await advance(300);
    expect(first.error.message).toBe("try 3");
    expect(failures.map(({ message }) => message)).toEqual(["try 1", "try 2", "try 3"]);
    const second = track(db.get());
    await advance(300);
    expect(second.error.message).toBe("try 6");
  });

  it.each([
    [undefined, [100, 200]],
    [{ tries: 1 }, []],
    [{ tries: 5, delayMs: 10, maxDelayMs: 50 }, [10, 20, 40, 50]],
    [{ maxDelayMs: 30 }, [30, 30]],
    [{ tries: 4, delayMs: 10_000 }, [10_000, 20_000, 30_000]],
    [{ delayMs: 2 ** 32 }, [2 ** 32, 2 ** 32]],
  ])("pauses as %j says", async (settings, pauses) => {
    expect(await pausesOf(settings)).toEqual(pauses);
  });

  it("cuts each pause by up to half, at random", async () => {
    expect(await pausesOf({}, 1)).toEqual([50, 100]);
  });

  it("goes on without end if told to, and piles up no listeners", async () => {
    const warn = vi.spyOn(process, "emitWarning");
    onTestFinished(() => warn.mockRestore());
    const { db, advance } = setUp({ tries: Infinity, delayMs: 0 }, failing(1100));
    const call = track(db.get());
    await advance(2000);
    expect(call.status).toBe("fulfilled");
    expect(warn).not.toHaveBeenCalled();
  });

  it("stops at an error that `when` refuses", async () => {
    const { db, advance } = setUp({ tries: 9, when: ({ message }) => message !== "try 2" });
    const call = track(db.get());
    await advance(100);
    expect([call.error.message, vi.getTimerCount()]).toEqual(["try 2", 0]);
  });

  it("gives callers what `when` throws", async () => {
    const mistake = new TypeError("no code");
    const { db } = setUp({
      when() {
        throw mistake;
      },
    });
    await expect(db.get()).rejects.toBe(mistake);
  });

  it("gives each try its own context and the same arguments, and cleans up between them", async () => {
    const { tries, onCreate } = manualTries();
    const { db, advance, log } = setUp({}, onCreate);
    const call = track(db.create("url"));
    tries[0].context.defer(() => log.push("cleanup"));
    tries[0].reject(new Error("refused"));
    await advance(100);
    tries[1].resolve();
    await settle();
    expect([log, call.value.args]).toEqual([["cleanup", "+db"], ["url"]]);
    expect(tries.map(({ context }) => context.closing.aborted)).toEqual([true, false]);
  });

  it("tries again when an instance invalidates itself during its creation", async () => {
    const onCreate = vi.fn().mockImplementationOnce(({ invalidate }) => invalidate());
    const { db, advance, log } = setUp({}, onCreate);
    const call = track(db.get());
    await advance(100);
    expect([call.value.serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
  });

  it.each([
    ["shutdown", "SHUT_DOWN", ({ registry }) => registry.shutdown()],
    ["destroy()", "DEAD_REFERENCE", ({ db }) => db.destroy()],
    ["resetAll()", "SHUT_DOWN", ({ registry }) => resetAll(registry)],
  ])("ends its pause at %s", async (_, code, tearDown) => {
    const scene = setUp();
    const call = track(scene.db.get());
    await settle();
    await tearDown(scene);
    await settle();
    expectError(call.error, code, "db");
    expect([scene.failures.length, vi.getTimerCount()]).toEqual([1, 0]);
  });

  it("stops pausing as soon as shutdown begins, before its own turn", async () => {
    const { db, define, registry } = setUp({}, failing(), { lifetime: lifetime.longevity(1) });
    const lease = define("server").acquire();
    const call = track(db.get());
    await settle();
    const shutdown = registry.shutdown();
    await settle();
    expectError(call.error, "SHUT_DOWN", "db");
    lease.release();
    await shutdown;
  });

  it("takes a try that a teardown abandons for no failure", async () => {
    const when = vi.fn(() => true);
    const { tries, onCreate } = manualTries();
    const { db, advance, failures } = setUp({ when }, onCreate);
    track(db.get());
    const destroyed = db.destroy();
    await settle();
    tries[0].reject(tries[0].context.signal.reason);
    await destroyed;
    await advance(1000);
    expect([tries.length, failures, when.mock.calls]).toEqual([1, [], []]);
  });

  it("lets a caller with a time limit leave while it goes on", async () => {
    const { db, advance } = setUp({}, failing(1));
    const call = track(db.acquire({ timeoutMs: 50 }));
    await advance(100);
    expectError(call.error, "TIMEOUT", "db");
    expect(db.state).toBe("active");
  });

  it.each([
    [3, "its options"],
    [null, "its options"],
    [{ retries: 3 }, "tries, delayMs, maxDelayMs, when"],
    ...[0, -1, 1.5, Number.NaN, "3", null].map((tries) => [{ tries }, "tries"]),
    [{ delayMs: -1 }, "delayMs"],
    [{ maxDelayMs: "1s" }, "maxDelayMs"],
    [{ when: true }, "when"],
  ])("refuses %j", (settings, phrase) => {
    const error = thrown(() => attempt.retry(settings));
    expectError(error, "CONFIGURATION", "attempt.retry()", phrase);
  });
});
