import { describe, expect, it, vi } from "vitest";
import { attempt, refresh, replacement } from "../../../src/index.js";
import { fakeTime, forever, settle, track } from "../../support/async.js";
import { expectError, teardownFailures, thrown } from "../../support/errors.js";
import { world } from "../../support/world.js";
import { failedTries, manualTries } from "./support.js";

function setUp(options) {
  const advance = fakeTime();
  const scene = world();
  const { tries, onCreate } = manualTries();
  const db = scene.defineAsync("db", { attempt: attempt.timeout(100), onCreate, ...options });
  return { ...scene, advance, tries, db };
}

describe("attempt.timeout", () => {
  it("fails every caller of a try that hangs, aborts its signal and tells observers once", async () => {
    const { db, tries, advance, registry } = setUp();
    const failures = failedTries(registry);
    const calls = [db.get(), db.acquire(), db.create()].map(track);
    await advance(99);
    expect(calls[0].status).toBe("pending");
    await advance(1);
    expectError(calls[0].error, "TIMEOUT", "db", "100 ms", "attempt.timeout()");
    for (const { error } of calls) expect(error).toBe(calls[0].error);
    expect(tries[0].context.signal.reason).toBe(calls[0].error);
    expect(tries[0].context.closing.aborted).toBe(true);
    expect(failures).toEqual([calls[0].error]);
    expect(db.state).toBe("virgin");
  });

  it("leaves no timer and aborts nothing after a try that ends in time", async () => {
    const { db, tries, advance } = setUp();
    const first = track(db.get());
    tries[0].reject(new Error("refused"));
    await settle();
    expect([first.error.message, vi.getTimerCount()]).toEqual(["refused", 0]);
    const second = db.get();
    tries[1].resolve();
    await second;
    expect(vi.getTimerCount()).toBe(0);
    await advance(1000);
    expect(tries.map(({ context }) => context.signal.aborted)).toEqual([false, false]);
  });

  it("closes a late result, runs its cleanups, and never gives it out", async () => {
    const { db, tries, advance, log } = setUp();
    track(db.get());
    tries[0].context.defer(() => log.push("cleanup"));
    await advance(100);
    const second = track(db.get());
    tries[0].resolve();
    await settle();
    expect([log, second.status]).toEqual([["+db", "-db", "cleanup"], "pending"]);
    tries[1].resolve();
    await settle();
    expect(second.value.serial).toBe(2);
  });

  it("ignores the invalidate() of a try that it has given up", async () => {
    const { db, tries, advance } = setUp();
    track(db.get());
    await advance(100);
    const second = db.get();
    tries[1].resolve();
    const instance = await second;
    tries[0].context.invalidate();
    expect(db.peek()).toBe(instance);
  });

  it("has shutdown close a late result before what it depends on", async () => {
    const { db, tries, advance, registry, define, disposed } = setUp({ dependsOn: () => [log] });
    const log = define("log");
    log.get();
    track(db.get());
    await advance(100);
    const shutdown = track(registry.shutdown());
    await advance(50);
    expect([shutdown.status, disposed()]).toEqual(["pending", []]);
    tries[0].resolve();
    await settle();
    expect([shutdown.status, disposed()]).toEqual(["fulfilled", ["db", "log"]]);
  });

  it("lets shutdown give up on a try that never ends", async () => {
    const { db, advance, registry } = setUp();
    track(db.get());
    await advance(100);
    const failures = teardownFailures(registry.shutdown({ timeoutMs: 500 }));
    await advance(500);
    expect(await failures).toEqual(["TIMEOUT db"]);
  });

  it("drops its timer when a teardown abandons the try", async () => {
    const { db, advance, registry } = setUp({ attempt: attempt.timeout(1e6), onCreate: forever });
    const call = track(db.get());
    track(registry.shutdown({ timeoutMs: 10 }));
    await advance(10);
    expect([call.error.code, vi.getTimerCount()]).toEqual(["SHUT_DOWN", 0]);
  });

  it("keeps the old instance when an overlapping refresh hangs", async () => {
    const { db, tries, advance } = setUp({ replacement: replacement.overlapping });
    const first = db.get();
    tries[0].resolve();
    const instance = await first;
    const refreshed = track(refresh(db));
    await advance(100);
    expectError(refreshed.error, "TIMEOUT", "db");
    expect(await db.get()).toBe(instance);
  });

  it("counts the time that create spends waiting for a dependency, which goes on", async () => {
    const { db, tries, advance, defineAsync } = setUp({ attempt: undefined });
    const repo = defineAsync("repo", { attempt: attempt.timeout(100), onCreate: () => db.get() });
    const call = track(repo.get());
    await advance(100);
    expectError(call.error, "TIMEOUT", "repo");
    tries[0].resolve();
    await settle();
    expect([db.state, repo.state]).toEqual(["active", "virgin"]);
  });

  it.each([2 ** 31 + 5, Infinity])("takes %d ms", async (ms) => {
    const { db, advance } = setUp({ attempt: attempt.timeout(ms) });
    const call = track(db.get());
    await advance(2 ** 31);
    expect(call.status).toBe("pending");
    await advance(5);
    expect(call.status).toBe(ms === Infinity ? "pending" : "rejected");
  });

  it.each([undefined, 0, -1, Number.NaN, "5s", { ms: 5 }])("refuses %j", (ms) => {
    const error = thrown(() => attempt.timeout(ms));
    expectError(error, "CONFIGURATION", "attempt.timeout()", "milliseconds");
  });
});
