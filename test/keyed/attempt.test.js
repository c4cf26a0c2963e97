import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, it } from "vitest";
import { attempt, refresh, replacement, threading } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, failure } from "../support/errors.js";
import { crowd, setUp, threadings } from "./families.js";

const waits = { threading: threading.async };

describe.each(threadings)("a key's cooldown under threading.%s", (_, policies) => {
  /** A family that forgets all that it may. The creations of the keys in `down` fail. */
  function cooling(options) {
    const down = new Set(["bad"]);
    const onCreate = (key) => {
      if (down.has(key)) throw new Error("down");
    };
    const cooldown = attempt.cooldown({ delayMs: 100 });
    const scene = setUp({ ...policies, attempt: cooldown, onCreate, ...options });
    return { ...scene, down, others: crowd(scene.family), advance: fakeTime() };
  }

  it("doubles while the key fails, and starts from the first pause for another", async () => {
    const { family, log, down, advance } = cooling();
    await failure(family("bad").get);
    await advance(100);
    down.add("other");
    for (const key of ["bad", "other"]) await failure(family(key).get);
    await advance(100);
    for (const key of ["bad", "other"]) await failure(family(key).get);
    expect(log).toEqual(["+bad", "+bad", "+other", "+other"]);
  });

  it("holds for a handle that was made before the failure", async () => {
    const { family, log } = cooling();
    const early = family("bad");
    const error = await failure(family("bad").get);
    expect([await failure(early.get), log]).toEqual([error, ["+bad"]]);
  });

  it("outlasts the eviction of an instance whose refresh failed", async () => {
    const { family, down, log } = cooling({ max: 2, replacement: replacement.overlapping });
    await family("a").get();
    down.add("a");
    const error = await failure(() => refresh(family("a")));
    for (const key of "bc") await family(key).get();
    expect(await failure(family("a").get)).toBe(error);
    expect(log).toEqual(["+a", "+a", "+b", "-a", "+c"]);
  });

  it("does not begin because there was no room", async () => {
    const { family } = cooling({ max: 1 });
    const lease = await family("a").acquire();
    expectError(await failure(family("b").get), "IN_USE", "db");
    lease.release();
    expect((await family("b").get()).key).toBe("b");
  });

  it("ends with resetAll()", async () => {
    const { family, down, registry } = cooling();
    await failure(family("bad").get);
    down.clear();
    await resetAll(registry);
    expect((await family("bad").get()).key).toBe("bad");
  });
});

it("gives every get() of a key that is cooling down the promise that failed", async () => {
  const onCreate = () => Promise.reject(new Error("down"));
  const { family } = setUp({ ...waits, attempt: attempt.cooldown(), onCreate });
  const others = crowd(family);
  const first = family("bad").get();
  await failure(() => first);
  expect(family("bad").get()).toBe(first);
  expect(others[0].state).toBe("virgin");
});

it("keeps a key's place under max between its tries", async () => {
  const advance = fakeTime();
  const onCreate = () => (log.length === 1 ? Promise.reject(new Error("down")) : undefined);
  const { family, log } = setUp({ ...waits, max: 1, attempt: attempt.retry(), onCreate });
  const call = track(family("a").get());
  await settle();
  expectError(await failure(family("b").get), "IN_USE", "db");
  await advance(100);
  expect([call.status, log]).toEqual(["fulfilled", ["+a", "+a"]]);
});

it("keeps a detached create out of its caller's context after a wait for room", async () => {
  const request = new AsyncLocalStorage();
  const gate = deferred();
  const seen = [];
  const { family, define, log } = request.run("definition", () =>
    setUp({
      ...waits,
      max: 1,
      attempt: attempt.detached,
      async onCreate(key) {
        await settle();
        seen.push(request.getStore());
        if (key === "b") config.get();
      },
      onDispose: () => gate.promise,
    }),
  );
  const config = define("config");
  await request.run("first", family("a").get);
  const call = request.run("second", family("b").get);
  gate.resolve();
  await call;
  await config.destroy();
  expect(seen).toEqual(["definition", "definition"]);
  expect(log.slice(-2)).toEqual(["-b", "-config"]);
});
