// Holds, cleanups and tries at the edges of an instance's life.
import { describe, expect, it, vi } from "vitest";
import {
  createRegistry,
  invalidate,
  lifetime,
  refresh,
  replacement,
  singleton,
  threading,
} from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { expectError, failure, rejection } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

it("shutdown waits for the second keepAlive() after the first is released", async () => {
  const { define, registry, disposed } = world();
  const db = define("db");
  db.get();
  const [first, second] = [db.keepAlive(), db.keepAlive()];
  first.release();
  const stopped = track(registry.shutdown());
  await settle();
  expect([stopped.status, disposed()]).toEqual(["pending", []]);
  second.release();
  await settle();
  expect([stopped.status, disposed()]).toEqual(["fulfilled", ["db"]]);
});

it("an instance that waits to be replaced lends no more once destroy() is called", async () => {
  const { defineAsync } = world();
  const db = defineAsync("db");
  const repo = defineAsync("repo", { onCreate: () => db.get() });
  const busy = await repo.acquire();
  track(refresh(db));
  await settle();
  expect(await db.with(({ serial }) => serial)).toBe(1);
  const destroyed = db.destroy();
  const late = track(db.with(({ serial }) => serial));
  await settle();
  busy.release();
  await destroyed;
  await settle();
  expectError(late.error, "DEAD_REFERENCE", "db");
});

it("a singleton with no name takes an empty list of attempt policies", () => {
  expect(singleton({ registry: createRegistry(), attempt: [], create: () => 1 }).get()).toBe(1);
});

describe.each(plainThreadings)("an attempt policy under threading.%s", (_, threading) => {
  const policy = (run) => ({ axis: "attempt", name: "mine", run });

  it("cannot swap the result of next(), and what was made is disposed", async () => {
    const { define, log } = world();
    const swap = () => ({ value: "other" });
    const run = (next) => (threading.waits ? next().then(swap) : swap(next()));
    const db = define("db", { threading, attempt: policy(run) });
    expectError(await failure(db.get), "CONFIGURATION", "db", "run()", "next()");
    await settle();
    expect(log).toEqual(["+db", "-db"]);
  });

  it("gets an error that names the singleton if it never calls next()", async () => {
    const run = () => ({ value: "other" });
    const db = world().define("db", { threading, attempt: policy(run) });
    expectError(await failure(db.get), "CONFIGURATION", "db", "next()");
  });

  it("makes nothing with a next() that it calls after it has failed", async () => {
    const { define, log } = world();
    const refusal = new Error("not now");
    let kept;
    const run = (next) => {
      kept = next;
      throw refusal;
    };
    expect(await failure(define("db", { threading, attempt: policy(run) }).get)).toBe(refusal);
    expect(await failure(kept)).toBe(refusal);
    expect(log).toEqual([]);
  });
});

describe("a threading policy with provide()", () => {
  const providing = (provide) => ({ threading: { ...threading.async, name: "mine", provide } });

  it("shuts down an instance that has no disposer", async () => {
    const registry = createRegistry();
    const db = singleton({ registry, ...providing((build) => build()), create: () => ({}) });
    await db.get();
    await registry.shutdown();
    expect(db.state).toBe("destroyed");
  });

  it("gets an error that names the singleton if it returns nothing", async () => {
    const db = world().define(
      "db",
      providing(async () => {}),
    );
    expectError(await rejection(db.get()), "CONFIGURATION", "db", "provide()", "an object");
  });

  it("has the cleanups run and closing aborted if it fails after create", async () => {
    const lost = new Error("lock lost");
    const cleanup = vi.fn();
    let signal;
    const db = world().define("db", {
      ...providing(async (build) => {
        await build();
        throw lost;
      }),
      onCreate({ defer, closing }) {
        defer(cleanup);
        signal = closing;
      },
    });
    expect(await rejection(db.get())).toBe(lost);
    await settle();
    expect([cleanup.mock.calls.length, signal.aborted]).toEqual([1, true]);
  });

  it("lets a deferred cleanup lease a dependency that is closing", async () => {
    const { define } = world();
    const db = define("db");
    const flush = vi.fn();
    const repo = define("repo", {
      ...providing((build) => build()),
      dependsOn: [db],
      onCreate: ({ defer }) => defer(() => db.with(flush)),
    });
    db.get();
    await repo.get();
    await db.destroy();
    expect(flush).toHaveBeenCalledOnce();
  });

  it("sees stopWaiting aborted if it first looks after shutdown has begun", async () => {
    const { define, registry } = world();
    const gate = deferred();
    let aborted;
    const provide = async (build, _, context) => {
      await gate.promise;
      aborted = context.stopWaiting.aborted;
      return build();
    };
    track(define("db", providing(provide)).get());
    const stopped = registry.shutdown();
    gate.resolve();
    await stopped;
    expect(aborted).toBe(true);
  });

  it("never has an instance given out that it says is expired on arrival", async () => {
    const { define, log } = world();
    const provide = async (build) => {
      const provision = await build();
      return { ...provision, expired: () => provision.value.serial === 1 };
    };
    expect((await define("db", providing(provide)).get()).serial).toBe(2);
    expect(log).toEqual(["+db", "-db", "+db"]);
  });

  it.each([
    ["with()", (db) => db.with(({ serial }) => serial)],
    ["get()", async (db) => (await db.get()).serial],
  ])("never has an instance given to %s that it says has expired since", async (_, use) => {
    let stale = 0;
    const provide = async (build) => {
      const provision = await build();
      return { ...provision, expired: () => provision.value.serial === stale };
    };
    const db = world().define("db", providing(provide));
    await Promise.all([db.get(), db.get()]);
    stale = 1;
    expect(await use(db)).toBe(2);
  });
});

it("a refresh that a cycle refuses leaves the old instance with its own dependencies", async () => {
  const { define, registry, disposed } = world();
  const config = define("config", { lifetime: lifetime.longevity(-1) });
  let needs = [];
  const db = define("db", { replacement: replacement.overlapping, dependsOn: () => needs });
  const repo = define("repo", { dependsOn: [db] });
  for (const each of [config, db, repo]) each.get();
  needs = [config, repo];
  expectError(await rejection(refresh(db)), "CIRCULAR_DEPENDENCY", "repo", "db");
  await config.destroy();
  expect(disposed()).toEqual(["config"]);
  await registry.shutdown();
  expect(disposed()).toEqual(["config", "repo", "db"]);
});

it("an abandoned create has its queued call cancelled, so destroy() ends in time", async () => {
  const advance = fakeTime();
  const { defineAsync, log } = world();
  const gate = deferred();
  const db = defineAsync("db", { onDispose: () => gate.promise, teardownTimeoutMs: Infinity });
  invalidate(db, await db.get());
  const repo = defineAsync("repo", { onCreate: () => db.get() });
  const asked = track(repo.get());
  await settle();
  const destroyed = track(repo.destroy({ timeoutMs: 1000 }));
  await advance(999);
  expect(destroyed.status).toBe("fulfilled");
  expectError(asked.error, "DEAD_REFERENCE", "repo");
  gate.resolve();
  await settle();
  expect(log).toEqual(["+db", "-db"]);
});
